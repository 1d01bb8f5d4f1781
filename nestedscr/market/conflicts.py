"""Says which few correlations make a matrix impossible, and what values would do."""

from bisect import bisect_left
from collections.abc import Mapping

import numpy as np

from nestedscr.numerics.arrays import Array
from nestedscr.numerics.matrices import is_positive_semi_definite, nearest_correlations

_DECIMALS = 3
# Rounding to those decimals can cost a matrix its validity, so larger margins are tried in turn.
_EIGENVALUE_FLOORS = (1e-4, 1e-3, 1e-2)
# Rounds of repair, times the cube of the matrix's size: at most a second or so for the largest market.
_REPAIR_WORK = 1e9
_MOST_NAMED, _MOST_PAIRS = 12, 66


def explain_conflict(matrix: Array, rows: Mapping[str, list[int]]) -> str:
    """`rows` gives each factor's rows of the matrix, which is not positive semi-definite."""
    owners = [name for name, each in rows.items() for _ in each]
    conflicting = _conflicting_rows(matrix)
    names = list(dict.fromkeys(owners[row] for row in conflicting))
    named = ", ".join(names[:-1][: _MOST_NAMED - 1]) + " and "
    named += names[-1] if len(names) <= _MOST_NAMED else f"{len(names) - _MOST_NAMED + 1} more"
    valid = _nearest_valid(matrix, np.array(owners), conflicting)
    changed = np.argwhere(np.triu(valid != matrix)).tolist()
    changed.sort(key=lambda at: -abs(valid[at[0], at[1]] - matrix[at[0], at[1]]))
    pairs = list(dict.fromkeys((owners[first], owners[second]) for first, second in changed))

    def told(values: Array, first: str, second: str) -> str:
        texts = [f"{value:zg}" for value in values[np.ix_(rows[first], rows[second])].flat]
        return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"

    lines = [
        f"  {first} with {second}: {told(valid, first, second)}, in place of {told(matrix, first, second)}"
        for first, second in pairs[:_MOST_PAIRS]
    ]
    lines += [f"  and {len(pairs) - _MOST_PAIRS:,} smaller changes"] if pairs[_MOST_PAIRS:] else []
    return (
        f"the correlations of {named} are impossible together: their matrix is not positive semi-definite "
        "(a pair that is left out is 0). The nearest valid values are:\n" + "\n".join(lines)
    )


def _conflicting_rows(matrix: Array) -> list[int]:
    """Those that weigh most in the direction of negative variance, and of them only the ones needed."""

    def conflict(rows: list[int]) -> bool:
        return not is_positive_semi_definite(matrix[np.ix_(rows, rows)])

    ranked = np.argsort(-np.abs(np.linalg.eigh(matrix)[1][:, 0]), kind="stable").tolist()
    sizes = range(1, len(ranked) + 1)
    rows: list[int] = ranked[: sizes[bisect_left(sizes, True, key=lambda size: conflict(ranked[:size]))]]
    for row in rows[::-1] if len(rows) <= 4 * _MOST_NAMED else ():
        if conflict(fewer := [other for other in rows if other != row]):
            rows = fewer
    return sorted(rows)


def _nearest_valid(matrix: Array, owners: Array, conflicting: list[int]) -> Array:
    """Changing only the conflicting risks' pairs if that can mend it, and otherwise any pair."""
    pairs = owners[:, None] != owners
    is_conflicting = np.isin(np.arange(len(matrix)), conflicting)
    rounds = int(np.clip(_REPAIR_WORK / len(matrix) ** 3, 8, 300))
    for free in (pairs & np.outer(is_conflicting, is_conflicting), pairs):
        for floor in _EIGENVALUE_FLOORS:
            found = nearest_correlations(matrix, free, floor, rounds)
            rounded = np.where(np.abs(found - matrix) < 10.0**-_DECIMALS / 2, matrix, found.round(_DECIMALS))
            if is_positive_semi_definite(rounded):
                return rounded
    # The rounds did not suffice for so large a matrix, so what they found is shrunk until it is valid.
    while not is_positive_semi_definite(found.round(_DECIMALS)):
        found = np.where(pairs, 0.98 * found, found)
    return np.where(pairs, found.round(_DECIMALS), matrix)
