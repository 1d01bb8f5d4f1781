"""One year of all the factors on a block of paths, with each figure computed when it is first asked for."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from nestedscr.errors import InputError, RunError
from nestedscr.market.economy import Economy
from nestedscr.market.factor import BondTerms, Claim, Driver, FactorYear, Maturities, Remembered
from nestedscr.market.market import unknown_risk
from nestedscr.market.state import MarketState, Outcomes
from nestedscr.market.wiring import Wiring
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.kernels import interleaved_kernel
from nestedscr.numerics.vector_maths import exp, exponential

_LONGEST_BOND = 1000
_NO_DRAWS = np.empty((0, 0), np.float32)
_UNKNOWN: Any = object()

Bonds = tuple[Maturities, str | None, str | None]
"""Zero bonds of some maturities, with the risk and the rating of their issuer or their index."""


class MarketStep:
    """The year that `state` has just been through, or without draws, the state as it stands today.

    Its answers hold only until the state is stepped again. A business gets them through `MarketYear`.
    """

    def __init__(self, state: MarketState, draws: Draws = _NO_DRAWS, real_world: bool = False) -> None:
        self.state, self.economy, self.year = state, state.economy, state.year
        self.draws, self.real_world = draws, real_world
        self.bonds_asked: dict[Bonds, None] = {}
        self._figures = state.figures
        self._given: dict[tuple[str, str | None], Array] = {}
        """The growths that a file of outer scenarios gives, by risk and rating."""

    @classmethod
    def advance(cls, state: MarketState, normals: Draws, real_world: bool = False) -> "MarketStep":
        """Move the state through its next year, on independent normals."""
        state.year += 1
        # Freeing last year's arrays first lets this year's take their place in the processor's cache.
        state.figures.clear()
        if real_world:
            return cls._through_real_world_year(state, normals)
        step = cls(state, normals)
        for name in state.economy.stepped_in_valuations:
            year = _FactorStep(step, name)
            year.factor.step(year)
        if state.own_curves is not None:
            earned = -state.own_curves.log_prices(state.year - 1, (1.0,))[0]
            state.interest += (earned, -earned)
        return step

    @classmethod
    def _through_real_world_year(cls, state: MarketState, normals: Draws) -> "MarketStep":
        economy = state.economy
        draws = normals if economy.scores_given else economy.scores(normals)
        # Only an outer scenario has the further draw that names a row of the file.
        outer = economy.market.outer_set if len(draws) > economy.real_world_year.draws else None
        draws = draws if outer is None else outer.given(draws, economy.dependence)
        if state.outcomes is None:
            state.outcomes = Outcomes(draws)
            # What was kept for these paths before knew nothing of the one-year risks.
            state.kept.clear()
        step = cls(state, draws, real_world=True)
        for name in economy.stepped:
            year = _FactorStep(step, name)
            year.factor.step(year)
            if outer is not None:
                outer.overwrite(year)
        if outer is not None:
            state.own_curves, step._given = outer.own_curves(draws), outer.growths_in(draws)
        return step

    def of(self, name: str) -> FactorYear:
        if name not in self.economy.factors:
            raise unknown_risk(name, self.economy.factors)
        if name in self.economy.unread and self._is_left_out(name):
            raise RunError(
                f"the business reads the risk {name!r} on some paths only, so its inner paths were made "
                "without it; read it on every path, or once in `start`"
            )
        return _FactorStep(self, name)

    def once(self, key: Hashable, compute: Callable[[], Array]) -> Array:
        return _looked_up(self._figures, key, compute)

    def on_every_path(self, values: Array | float) -> Array:
        return values if isinstance(values, np.ndarray) else np.full(self.state.size, float(values))

    def cash_growth(self) -> Array:
        return self.once("cash", lambda: exponential(self.state.interest[0]))

    def growth(self, name: str, rating: str | None = None) -> Array:
        key = name, rating
        if (growth := self._figures.get(key)) is None:
            year = self._rated(name, rating)
            growth = self._given[key] if key in self._given else year.factor.growth(year, rating)
            self._figures[key] = growth
        return growth

    def zero_bonds(self, maturities: Maturities, risk: str | None = None, rating: str | None = None) -> Array:
        """A new array, with a row for each maturity."""
        for years in maturities:
            if not 0 <= years <= _LONGEST_BOND:
                raise ValueError(f"a zero bond runs for 0 to {_LONGEST_BOND} years, not {years}")
        rates = self.of("rates")
        terms = rates.factor.bond_terms_at(rates, maturities, None)
        if risk not in (None, "rates") or rating is not None:
            issuer = self._rated(risk or "rates", rating)
            more = issuer.factor.bond_terms_at(issuer, maturities, rating)
            terms = BondTerms(
                terms.constants + more.constants,
                np.concatenate([terms.sensitivities, more.sensitivities], axis=1),
                np.concatenate([terms.rows, more.rows]),
            )
        prices, own = _prices(*terms), self.state.own_curves
        return prices if own is None else prices * np.exp(own.log_prices(self.year, maturities))

    def claim_price(self, claim: Claim, years: float) -> Array | float:
        """Of each unit that the claim is owed now, if a bond among them matures in `years`."""
        return self.zero_bonds((float(years),), claim.risk, claim.rating)[0] if claim.is_bond else 1.0

    def claim_growth(self, claim: Claim) -> Array:
        return self.growth(claim.risk, claim.rating)

    def drivers_of(self, name: str) -> dict[Driver, Array]:
        year = self.of(name)
        drivers = year.factor.drivers(year).items()
        return {driver: self._given.get((driver.name, None), values) for driver, values in drivers}

    def drivers(self) -> dict[Driver, Array]:
        """What describes the year, for every risk that it has moved."""
        names = (name for name in self.economy.factors if not self._is_left_out(name))
        return {driver: values for name in names for driver, values in self.drivers_of(name).items()}

    def _is_left_out(self, name: str) -> bool:
        """Whether it is a process that valuation years do not move, as the business does not read it."""
        is_valuation = self.year > 0 and not self.real_world
        return is_valuation and name in self.economy.unread and self.economy.factors[name].is_process

    def _rated(self, name: str, rating: str | None) -> FactorYear:
        year = self.of(name)
        ratings = year.factor.ratings
        if ratings and rating not in ratings:
            fault = "needs a rating" if rating is None else f"has no rating {rating!r}"
            raise InputError(f"the risk {name!r} {fault}; its `scales` give {', '.join(ratings)}")
        if rating is not None and not ratings:
            raise InputError(f"the rating {rating!r} needs a credit risk, which {name!r} is not")
        return year


class _FactorStep:
    """The `FactorYear` of one factor."""

    __slots__ = ("_step", "draws", "factor", "interest", "name", "real_world", "year")

    def __init__(self, step: MarketStep, name: str) -> None:
        self._step, self.name, self.factor = step, name, step.economy.factors[name]
        self.year, self.real_world, self.draws = step.year, step.real_world, step.draws
        self.interest = step.state.interest

    @property
    def move(self) -> float:
        return self._step.economy.moves.get(self.name, 0.0)

    @property
    def state(self) -> Array:
        return self._step.state.rows[self.name]

    @property
    def wiring(self) -> Wiring:
        economy = self._step.economy
        return (economy.real_world_year if self.real_world else economy.valuation_year).wirings[self.name]

    def shift(self, years: float) -> float:
        return self._step.economy.curve.shift(years)

    def other(self, name: str) -> FactorYear:
        return self._step.of(name)

    def correlations_with(self, name: str) -> Array:
        vectors = self._step.economy.dependence.motion_vectors(
            dict.fromkeys(("rates", self.name, name)), False
        )
        return np.asarray(vectors[name] @ vectors[self.name][0])

    def attached(self, kind: str) -> list[FactorYear]:
        state, economy = self._step.state, self._step.economy
        if state.outcomes is None or (names := economy.attached.get(self.name)) is None:
            return []
        found = [self.other(name) for name in names if economy.factors[name].kind == kind]
        state.usage.risks.update(year.name for year in found)
        return found

    def from_score(self, purpose: Hashable, value: Callable[[Array], Array]) -> Array | None:
        outcomes = self._step.state.outcomes
        if outcomes is None:
            return None
        (row,) = self._step.economy.real_world_year.wirings[self.name].rows
        return outcomes.on_paths((self.name, purpose), lambda scores: value(scores[row].astype(np.float64)))

    def remember(self, key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
        return _looked_up(self._step.economy.remembered, (self.name, key), compute)

    def keep_for_block(self, key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
        return _looked_up(self._step.state.kept, (self.name, key), compute)


def _looked_up(known: dict[Hashable, Any], key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
    value: Remembered = known.get(key, _UNKNOWN)
    if value is _UNKNOWN:
        value = known[key] = compute()
    return value


def described_drivers(economy: Economy) -> list[dict[str, Any]]:
    """Each driver's `name`, `label` and `unit`, with the `risk` that it belongs to and its value `today`."""
    today = MarketStep(MarketState.today(economy, 1))
    return [
        {**driver._asdict(), "risk": name, "today": float(values[0])}
        for name in economy.factors
        for driver, values in today.drivers_of(name).items()
    ]


@interleaved_kernel
def _prices(constants: Array, sensitivities: Array, rows: Array) -> Array:
    prices = np.empty((constants.size, rows.shape[1]))
    for maturity in range(constants.size):
        price = prices[maturity]
        price[:] = constants[maturity]
        for row in range(rows.shape[0]):
            values, sensitivity = rows[row], sensitivities[maturity, row]
            for i in range(price.size):
                price[i] -= sensitivity * values[i]
        for i in range(price.size):
            price[i] = exp(price[i])
    return prices
