"""What a run may ask where its outer scenarios come from a file, which has so many and no more."""

from nestedscr.errors import InputError
from nestedscr.estimators.auto import Auto
from nestedscr.estimators.base import Estimator
from nestedscr.estimators.nested import Nested

# These take their outer scenarios as one plain sample, so their error bars count its size. The others choose
# their own, or draw more of them than any file has.
_METHODS = ("nested", "sequential", "screening")
# In place of `auto`, `nested` takes about this many inner paths, within bounds for each scenario.
_INNER_PATHS, _LEAST_INNER, _MOST_INNER = 1_000_000, 16, 256
_TIME_ZERO_PATHS = 100_000


def in_place_of_auto(estimator: Estimator, scenarios: int) -> Estimator:
    """The file's size sets the error, so there is nothing left for `auto` to choose."""
    if not isinstance(estimator, Auto):
        return estimator
    return Nested(
        name="nested" if estimator.name == "auto" else estimator.name,
        outer=scenarios,
        inner=min(max(_INNER_PATHS // scenarios // 4 * 4, _LEAST_INNER), _MOST_INNER),
        time_zero=_TIME_ZERO_PATHS,
        jackknife=2,
        antithetic=True,
        valuation="market_controls",
    )


def check_estimator(estimator: Estimator, scenarios: int) -> None:
    if estimator.method not in _METHODS:
        raise InputError(
            f"{estimator.method} makes its own outer scenarios, and `market.outer_scenarios` has just "
            f"{scenarios:,}; use one of {', '.join(_METHODS)}, or leave out `estimators`",
            "method",
        )
    if getattr(estimator, "outer", None) != scenarios:
        raise InputError(
            f"`market.outer_scenarios` has {scenarios:,} scenarios, so give `outer: {scenarios:_}`; to take "
            "fewer, set its `count`",
            "outer",
        )
