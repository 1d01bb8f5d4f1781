"""Which row of one run stands against which row of another."""

from collections import Counter
from dataclasses import replace

from nestedscr.store.repeats import Group, groups
from nestedscr.store.stored import StoredRun
from nestedscr.store.swept import identity

JUDGED = ("scr", "own_funds")

Pair = tuple[str, Group, Group]
_Labelled = dict[tuple[object, ...], tuple[str, Group]]


def pair_rows(first: StoredRun, second: StoredRun) -> tuple[list[Pair], list[str]]:
    """The labelled pairs, and in words the rows that only one run has."""
    estimates = groups(first), groups(second)
    is_single = len(estimates[0]) == len(estimates[1]) == 1
    ours, theirs = (
        _labelled(found, _positions(run, found), is_single)
        for run, found in zip((first, second), estimates, strict=True)
    )
    pairs = []
    for key, (label, group) in ours.items():
        if key in theirs:
            other, partner = theirs[key]
            pairs.append(
                (f"{label} against {other}" if is_single and other != label else label, group, partner)
            )
    lone = [f"only the first run has {label}" for key, (label, _) in ours.items() if key not in theirs]
    lone += [f"only the second run has {label}" for key, (label, _) in theirs.items() if key not in ours]
    return pairs, lone


def _positions(run: StoredRun, estimates: list[Group]) -> list[Group]:
    """The balance sheets of a `capital` section, each with the larger of its two standard errors."""
    points = {group.point: group for group in estimates}
    found = []
    for row in run.figures("capital")["positions"] if run.has("capital.json") else ():
        error = max(filter(None, (row[f"{figure}_standard_error"] for figure in JUDGED)), default=None)
        name = f"{row['approach'].replace('_', ' ')}, {row['rules']} rules"
        found.append(replace(points[row.get("point", 0)], name=name, rows=[row | {"standard_error": error}]))
    return found


def _labelled(estimates: list[Group], positions: list[Group], is_single: bool) -> _Labelled:
    """By name and swept values. Points with equal values are told apart by their order."""
    found: _Labelled = {}
    seen: Counter[tuple[object, ...]] = Counter()
    for is_position, rows in enumerate((estimates, positions)):
        for group in rows:
            settings = sorted(group.settings.items())
            key: tuple[object, ...] = (is_position, group.name, *((k, identity(v)) for k, v in settings))
            if is_single:
                key = key[:2] if is_position else ()
            seen[key] += 1
            label = group.name + (" at " if settings else "") + ", ".join(f"{k}={v}" for k, v in settings)
            found[*key, seen[key]] = (label if seen[key] == 1 else f"{label} (point {group.point})"), group
    return found
