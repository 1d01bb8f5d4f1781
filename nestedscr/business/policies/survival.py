"""The life risks in books that pool their policies.

A pooled book weighs each flow by a sum over policies of an amount times the chance of being alive. Without a
mortality risk such a *weight* is one number, worked out ahead of all paths. With one, the policies are still
summed ahead, to an amount for each life. What is left is a sum over lives, which is done once for each outer
scenario and shared by its inner paths. So a step's cost does not grow with the number of policies.
"""

from typing import Any, Literal

import numpy as np

from nestedscr.business.base import MarketYear, State
from nestedscr.business.policies.book import Book, group
from nestedscr.business.policies.decrements import death_rate, over_paths
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.kernels import inlined, kernel

SURVIVAL = "survival"
"""In the state, where a risk moves mortality: the share of each of the book's lives that is still alive."""

Fate = Literal["present", "dying", "surviving"]
"""Those alive at the year's start, those who die in it, and those alive at its end."""


ScenarioSurvival = tuple[Array, Indices]
"""Those alive, with a column for each scenario, and each path's column. The rows are every life at the
year's start, and then every life at its end."""

WeightTerms = tuple[Indices, Indices, Array]
"""A sparse matrix that turns those alive into weights: each row's start, the columns, and the amounts."""


def life_field(market: MarketYear, name: str, paths: int, applies: bool = True) -> Array | float:
    """A field of `market.life` for `on_path`: an array if there is any life risk, which saves compiling.

    A field that does not apply is not read, and the run can then say that its risks count for nothing.
    """
    life = market.life
    value = getattr(life, name) if applies else float(name.endswith("_factor"))
    return over_paths(value, paths) if life.moved else float(value)


def lapse_risks(book: Book, market: MarketYear, paths: int) -> tuple[Array | float, Array | float]:
    """The factor on the base lapse rates and the mass lapse, each read only if the book has a use for it."""
    return (
        life_field(market, "lapse_factor", paths, applies=bool(book.terms["lapse_rate"].any())),
        life_field(market, "mass_lapse", paths, applies=bool(book.can_lapse.any())),
    )


def start_survival(book: Book, market: MarketYear) -> dict[str, Array]:
    is_at_risk = market.life.moved & {"mortality_factor", "extra_deaths"}
    return {SURVIVAL: np.ones(len(book.life_rates))} if is_at_risk else {}


def live_through_year(book: Book, state: State, market: MarketYear) -> ScenarioSurvival | None:
    """Take the year's deaths off the state's survival. None where every path follows the book's table."""
    if SURVIVAL not in state:
        return None
    survival, life = state[SURVIVAL], market.life
    factor, extra = (
        over_paths(value, survival.shape[1]) for value in (life.mortality_factor, life.extra_deaths)
    )
    first, scenario = _scenarios(survival, factor, extra)
    rates = book.life_rates[:, market.year - 1].copy()
    return _take_deaths(survival, rates, factor, extra, first), scenario


def survival_workings(book: Book, state: State, year: int) -> tuple[Array, dict[str, Array]]:
    """For a trace: the share of each policy that has not died, and the figures that explain it."""
    rates = ((book.term >= year) * (year > 0) * book.death_rates[book.life, year - 1])[:, None]
    if SURVIVAL not in state:
        return book.survival[book.life, year, None], {"death_rate": rates}
    alive = state[SURVIVAL][book.life]
    return alive, {"table_death_rate": rates, SURVIVAL: alive}


class Weights:
    """Collects the weights of one year. A kernel gets `table`, and finds a weight there with `weigh`."""

    def __init__(self, book: Book, survival: Array, year: int, by_scenario: bool) -> None:
        self._life, self.by_scenario = book.life, by_scenario
        before, after = survival[:, year - 1], survival[:, year]
        self._chances: dict[Fate, Any] = {"present": before, "dying": before - after, "surviving": after}
        if by_scenario:
            # A scenario can differ from the table in any way, except that nobody outlives the table's close.
            is_open = book.years_to_live >= year
            self._chances = {"present": is_open, "dying": is_open, "surviving": book.years_to_live > year}
        self._count = 0
        self._terms: list[tuple[Indices, Indices, Array]] = []

    def chance(self, fate: Fate, policies: Indices) -> Array:
        """The table's chance of this fate. By scenario it is 1 where the fate can occur, and otherwise 0."""
        return np.asarray(self._chances[fate][self._life[policies]], np.float64)

    def add(self, fate: Fate, policies: Indices, amounts: Array, groups: Indices, count: int) -> Indices:
        """Enter a weight for each of `count` groups of the policies, and return their places in the table."""
        places, lives = self._count + np.arange(count), self._life[policies]
        amounts = amounts * self.chance(fate, policies)
        at_end = lives + len(self._chances[fate])
        if self.by_scenario and fate == "dying":
            self._terms += [(places[groups], lives, amounts), (places[groups], at_end, -amounts)]
        else:
            self._terms.append((places[groups], lives if fate == "present" else at_end, amounts))
        self._count += count
        return places

    def table(self) -> Array | WeightTerms:
        places, columns, amounts = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        if not self.by_scenario:
            return sums_by_group(places, amounts, self._count)
        places, columns, amounts = (part[amounts != 0] for part in (places, columns, amounts))
        first, term = group(places, columns)
        starts = np.searchsorted(places[first], np.arange(self._count + 1))
        return starts, columns[first], sums_by_group(term, amounts, first.size)


def sums_by_group(groups: Indices, values: Array, count: int) -> Array:
    # With no values, `bincount` gives integers.
    return np.bincount(groups, values, count).astype(np.float64)


@inlined
def weigh(table: Any, survival: Any, place: int) -> Any:
    """A weight, for `on_path`: a number where `survival` is None, and otherwise an array over paths."""
    if isinstance(survival, tuple):
        return _weigh_by_scenario(table, survival, place)
    else:  # noqa: RET505, as Numba drops the branch that a signature does not take.
        return table[place]


@kernel
def _weigh_by_scenario(terms: WeightTerms, survival: ScenarioSurvival, place: int) -> Array:
    (starts, columns, amounts), (alive, scenario) = terms, survival
    sums = np.zeros(alive.shape[1])
    for term in range(starts[place], starts[place + 1]):
        row, amount = alive[columns[term]], amounts[term]
        for column in range(sums.size):
            sums[column] += amount * row[column]
    if sums.size == scenario.size:
        return sums
    weights = np.empty(scenario.size)
    for i in range(scenario.size):
        weights[i] = sums[np.uint64(scenario[i])]
    return weights


@kernel
def _scenarios(survival: Array, factor: Array, extra_deaths: Array) -> tuple[Indices, Indices]:
    """The first path of each run of paths with the same mortality, and each path's run."""
    is_first = np.ones(factor.size, np.int64)
    later = is_first[1:]
    for i in range(later.size):
        later[i] = (factor[i + 1] != factor[i]) | (extra_deaths[i + 1] != extra_deaths[i])
    for life in range(survival.shape[0]):
        for i in range(later.size):
            later[i] |= survival[life, i + 1] != survival[life, i]
    return np.flatnonzero(is_first), np.cumsum(is_first) - 1


@kernel
def _take_deaths(survival: Array, rates: Array, factor: Array, extra_deaths: Array, first: Indices) -> Array:
    lives = rates.size
    alive = np.empty((2 * lives, first.size))
    for life in range(lives):
        row, rate = survival[life], rates[life]
        for column in range(first.size):
            alive[life, column] = row[np.uint64(first[column])]
        for i in range(row.size):
            row[i] *= 1 - death_rate(rate, factor[i], extra_deaths[i])
        for column in range(first.size):
            alive[lives + life, column] = row[np.uint64(first[column])]
    return alive
