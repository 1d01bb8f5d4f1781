"""Labels of sweep points that are short enough for a table, and still tell the points apart."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby, takewhile

from nestedscr.report.words.text import setting
from nestedscr.store.repeats import Group, changed_keys
from nestedscr.store.stored import StoredRun

UNCHANGED = "the config as it stands"

_GAP = "..."
_CONTEXT = 12
"""Letters that are kept before the place where long texts begin to differ."""


def shortened(texts: Iterable[str], width: int = 70) -> dict[str, str]:
    """A different label for each different text. Long ones lose what they all share, before anything else."""
    distinct = list(dict.fromkeys(texts))
    labels = dict(zip(distinct, distinct, strict=True))
    for shorten in (_without_shared_items, _without_shared_start):
        long = [text for text in distinct if len(labels[text]) > width]
        if len(long) > 1:
            labels |= zip(long, shorten([labels[text] for text in long]), strict=True)
    labels = {text: _cut(label, width) for text, label in labels.items()}
    counts = Counter(labels.values())
    return {
        text: label if counts[label] == 1 else f"{label} (value {number})"
        for number, (text, label) in enumerate(labels.items(), 1)
    }


def _without_shared_items(texts: list[str]) -> list[str]:
    """Of sections that are written on one line, such as `{a: 1, b: 2}`."""
    items = [text.split(", ") for text in texts]
    shared = set(items[0]).intersection(*items)
    marked = ([_GAP if item in shared else item for item in one] for one in items)
    return [", ".join(item for item, _ in groupby(one)) for one in marked]


def _without_shared_start(texts: list[str]) -> list[str]:
    same = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    start = len(list(same)) - _CONTEXT
    return [_GAP + text[start:] for text in texts] if start > len(_GAP) else texts


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - len(_GAP)] + _GAP


class PointLabels:
    """What each point of a stored sweep is called."""

    def __init__(self, run: StoredRun, groups: Sequence[Group]) -> None:
        self._changed = changed_keys(run)
        self._settings = {group.point: group.settings for group in groups}
        self._labels = {
            key: shortened(setting(group.settings[key]) for group in groups) for key in groups[0].settings
        }

    def keys(self, point: int) -> list[str]:
        """Those that the point changes: all of a grid's, and at most one in `one_at_a_time`."""
        return [*filter(None, [self._changed[point]])] if self._changed else list(self._labels)

    def value(self, point: int, key: str) -> str:
        return self._labels[key][setting(self._settings[point][key])]

    def label(self, point: int) -> str:
        return ", ".join(f"{key} = {self.value(point, key)}" for key in self.keys(point)) or UNCHANGED

    def cells(self, point: int) -> dict[str, str]:
        """By the heading of each column."""
        values = {key: self.value(point, key) for key in self.keys(point)}
        if not self._changed:
            return values
        return {"Key": "".join(values) or "(base)", "Value": "".join(values.values())}
