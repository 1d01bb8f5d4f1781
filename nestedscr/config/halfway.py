"""The configs that lie between two, as the inputs change a group at a time."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from nestedscr.config.loading import Loaded
from nestedscr.config.resolved import Resolved, resolve
from nestedscr.config.run_config import RunConfig
from nestedscr.config.tree import Key, dotted, suggestion
from nestedscr.errors import InputError
from nestedscr.store.files import sha256

USUAL_STEPS = ("rules", "curve", "market", "assumptions", "holdings", "policies")
REST = "other inputs"

# The other keys say how the figures are computed and shown, and change no true figure.
_INPUTS = ("level", "capital", "valuation_date", "market", "business")
# A part of one of these means nothing without the rest.
_WHOLE = ("curve", "policies", "holdings", "correlations")
_TAGS = ("model", "class", "rule")
_ABSENT = object()


@dataclass(frozen=True)
class Change:
    """One step: the keys that it changes, and the whole config after it."""

    name: str
    keys: list[str]
    config: dict[str, Any]


def changes_between(
    first: Loaded[RunConfig], second: Loaded[RunConfig], steps: Sequence[str]
) -> list[Change]:
    """Files count as equal if their contents are. What no step takes is changed last."""
    before, after = resolve(first), resolve(second)
    old, new = ({key: data.get(key) for key in _INPUTS} for data in map(_by_content, (before, after)))
    differing = list(_differences(old, new))
    if repeated := [step for step in steps if steps.count(step) > 1]:
        raise InputError(f"the step {repeated[0]} stands twice")
    owners = {key: _step_of(key, steps) for key in differing}
    for step in steps:
        if step not in USUAL_STEPS and step not in owners.values():
            choices = [*USUAL_STEPS, *map(dotted, differing)]
            raise InputError(
                f"{step!r} is no usual step, nor a key in which the runs differ; {suggestion(step, choices)}"
            )
    config, changes = before.data, []
    for step in (*steps, *([REST] if REST in owners.values() else [])):
        keys = [key for key, owner in owners.items() if owner == step]
        for key in keys:
            config = _with_value_from(after.data, config, key)
        changes.append(Change(step, list(map(dotted, keys)), config))
    return changes


def _by_content(resolved: Resolved) -> dict[str, Any]:
    return resolved.naming({path: sha256(path) for path in resolved.files()})


def _differences(first: Any, second: Any, key: Key = ()) -> Iterator[Key]:
    is_divisible = isinstance(first, dict) and isinstance(second, dict) and not set(key[-1:]) & set(_WHOLE)
    if is_divisible and all(first.get(tag) == second.get(tag) for tag in _TAGS):
        for name in first | second:
            yield from _differences(first.get(name), second.get(name), (*key, name))
    elif first != second:
        yield key


def _step_of(key: Key, steps: Sequence[str]) -> str:
    """The longest config key among the steps that holds it; else its usual step, if that was chosen."""
    holding = [step for step in steps if step not in USUAL_STEPS and f"{dotted(key)}.".startswith(f"{step}.")]
    usual = _usual_step(key)
    return max(holding, key=len) if holding else usual if usual in steps else REST


def _usual_step(key: Key) -> str:
    if key[0] in ("level", "capital"):
        return "rules"
    if key[0] == "market":
        return (
            "curve" if key[1:3] in (("rates", "curve"), ("rates", "initial"), ("rates", "rate")) else "market"
        )
    # Past the names of funds, which are the user's own words.
    inner = key[1:]
    while inner[:1] == ("funds",):
        inner = inner[2:]
    if key[0] == "valuation_date" or {"assets", "cash", "spot", "reserve_quota"} & set(inner):
        return "holdings"
    return "policies" if {"policies", "account"} & set(inner) or not inner else "assumptions"


def _with_value_from(source: Any, config: Any, key: Key) -> Any:
    changed, (name, *rest) = copy.copy(config), key
    value = source.get(name, _ABSENT)
    if rest:
        changed[name] = _with_value_from(value, config[name], tuple(rest))
    elif value is _ABSENT:
        del changed[name]
    else:
        changed[name] = value
    return changed
