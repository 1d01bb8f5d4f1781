"""Risks whose paths are a vendor's risk-neutral scenarios. Their one random number is a scenario's number.

The rates take that number in the first year, and keep it as their state. The shift that fits any rates to a
stressed curve rescales these too: cash and the indices earn it, and bonds are priced with it.
"""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr

from nestedscr.errors import InputError
from nestedscr.market.curve_fit import LogPrices
from nestedscr.market.curves.curve import Curve
from nestedscr.market.factor import BondTerms, Claim, Driver, Factor, FactorYear, Maturities
from nestedscr.market.factors.credit import RatingName
from nestedscr.market.factors.rates import RateModel
from nestedscr.market.scenario_files.paths import CASH, StoredPaths, curve_name
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.vector_maths import exponential

# Published rates have five decimals, and vendors interpolate in their own ways. Within this, curves are one.
SAME_CURVE = 1e-4
NO_INNER_PATHS = (
    "an SCR needs inner paths from each outer scenario, and a risk-neutral set has only paths from "
    "today. `nestedscr value` gives the balance sheet on it, and with `capital` the standard formula"
)


class FileFactor(Factor):
    """The market binds it to the paths of its `scenarios`."""

    takes_volatility_level: ClassVar[bool] = True

    _paths: StoredPaths = PrivateAttr()
    _is_certain: bool = PrivateAttr(False)
    """Whether it follows today's forwards, as in the certainty equivalent."""

    @property
    def paths(self) -> StoredPaths:
        return self._paths

    def on_paths(self, paths: StoredPaths) -> Self:
        bound = self.model_copy()
        bound._paths = paths
        return bound

    @property
    def motion_correlations(self) -> Array:
        return np.eye(0)

    def with_volatility(self, multiple: float) -> Self:
        if multiple not in (0, 1):
            raise InputError("the volatility of scenarios from a file cannot be changed; ask for another set")
        changed = self.model_copy()
        changed._is_certain = self._is_certain or multiple == 0
        return changed

    def after_move(self, move: float) -> Self:
        if move and self.kind not in ("rates", "index"):
            raise InputError("of scenarios from a file, only rates and indices take an instant shock")
        if self.kind == "index" and move < -1:
            raise InputError(f"an index cannot fall by {-move:.0%}")
        return self

    def _scenarios(self, year: FactorYear) -> np.ndarray:
        return np.asarray(year.other("rates").state[0].astype(np.intp))

    def _stored_growth(self, year: FactorYear, name: str) -> Array:
        return np.asarray(self._paths.growth(name, year.year)[self._scenarios(year)])

    def summary(self, name: str) -> dict[str, str]:
        own = "equity" if name == "Equity" else "rates" if name == "Rates" else name
        found = [
            self._paths.growths.get(CASH if claim.risk == "rates" else claim.name)
            for claim in self.claims(own)
        ]
        found += [
            self._paths.read.figures.get(curve_name(claim)) for claim in self.claims(own) if claim.is_bond
        ]
        parts = [
            f"{figure.source}, to year {figure.last_year}"
            + (
                f", {figure.maturities.size} maturities to {figure.maturities[-1]:g}"
                if figure.maturities.size
                else ""
            )
            for figure in found
            if figure is not None
        ]
        return {name: "; ".join(parts) or "not in the scenarios"}


class FileRates(FileFactor, RateModel):
    """The discount factors and zero rates of `scenarios`."""

    model: Literal["file_rates"] = "file_rates"
    curve: Curve | None = None
    """The curve that the set was made for, with its UFR and any adjustment. Default: the set's year 0."""

    _own_curve: Curve = PrivateAttr()
    """The curve of the paths as they are stored, which a stress leaves behind."""

    def on_paths(self, paths: StoredPaths) -> Self:
        """A stated curve stays only if the set agrees with it."""
        maturities = paths.read.figures["zero_rates"].maturities
        rates = np.expm1(-paths.todays_log_prices("zero_rates", maturities) / maturities)
        own = Curve(
            rates=dict(zip(maturities.tolist(), rates.tolist(), strict=True)), extrapolation="flat_forward"
        )
        bound = super().on_paths(paths)
        if self.curve is None or bound.gap_to(self.curve.log_prices, self.curve.last_maturity) > SAME_CURVE:
            bound = bound.model_copy(update={"curve": None})
        bound._own_curve = bound.curve or own
        return bound

    def gap_to(self, log_prices: LogPrices, last_maturity: float) -> float:
        """The largest between the set's zero rates today and another curve's, from a year on."""
        maturities = self._paths.read.figures["zero_rates"].maturities
        at = maturities[(maturities >= 1) & (maturities <= last_maturity)]
        return float(
            (np.abs(self._paths.todays_log_prices("zero_rates", at) - log_prices(at)) / at).max(initial=0)
        )

    @property
    def fitted_curve(self) -> Curve:
        return self._own_curve if self.curve is None else self.curve

    @property
    def motion_correlations(self) -> Array:
        return np.eye(1)

    def initial_state(self, move: float) -> tuple[float, ...]:
        return (0.0,)

    def bond_terms(self, years: float) -> tuple[float, Array]:
        return float(self._own_curve.log_prices(np.array([years]))[0]), np.zeros(1)

    def step(self, year: FactorYear) -> None:
        if year.real_world:
            raise InputError(NO_INNER_PATHS, ("market", "scenarios"))
        if year.year == 1:
            year.state[0] = np.abs(year.draws[0]).astype(np.intp) % self._paths.count
        if self._is_certain:
            year.interest[0] = self.bond_terms(year.year - 1)[0] - self.bond_terms(year.year)[0]
        else:
            year.interest[0] = np.log(self._stored_growth(year, CASH))
        year.interest[0] += self.shift_over(year)
        year.interest[1] -= year.interest[0]

    def bond_terms_at(self, year: FactorYear, maturities: Maturities, rating: str | None) -> BondTerms:
        shifts = np.array([year.shift(year.year) - year.shift(year.year + years) for years in maturities])
        if self._is_certain or year.year == 0:
            today = self._own_curve.log_prices(year.year + np.array([0.0, *maturities]))
            return BondTerms(shifts + today[1:] - today[0], np.zeros((shifts.size, 1)), year.state)
        stored = self._paths.log_prices("zero_rates", year.year, maturities, self._scenarios(year))
        return BondTerms(shifts, -np.eye(shifts.size), np.ascontiguousarray(stored))

    def drivers(self, year: FactorYear) -> dict[Driver, Array]:
        return {Driver("cash_growth", "Cash", "growth"): exponential(year.interest[0])}


class FileIndex(FileFactor):
    """A total-return index of `scenarios`, in the column or table of its name."""

    model: Literal["file_index"] = "file_index"
    kind: ClassVar[str] = "index"

    def claims(self, name: str) -> list[Claim]:
        return [Claim(name, name, name)]

    def growth(self, year: FactorYear, rating: str | None) -> Array:
        if year.year == 0:
            return np.full(year.interest.shape[1], 1.0 + year.move)
        if self._is_certain:
            return exponential(year.interest[0])
        return self._stored_growth(year, year.name) * float(
            np.exp(year.shift(year.year) - year.shift(year.year - 1))
        )

    def drivers(self, year: FactorYear) -> dict[Driver, Array]:
        driver = Driver(year.name, year.name[0].upper() + year.name[1:], "growth")
        return {driver: self.growth(year, None)} if year.name in self._paths.growths else {}


class _FileBonds(FileFactor):
    """A risk whose claims are bonds: their amounts grow or shrink, and they have zero rates of their own."""

    def _claim(self, year: FactorYear, rating: str | None) -> Claim:
        return next(claim for claim in self.claims(year.name) if claim.rating == rating)

    def _forward_log_amounts(self, claim: Claim, years: Array) -> Array:
        """What today's prices expect 1 to become. With no curve for it, the set's own mean stands in."""
        paths = self._paths
        if paths.has_curve(curve_name(claim)):
            return paths.todays_log_prices(curve_name(claim), years) - paths.todays_log_prices(
                "zero_rates", years
            )
        discounts, amounts, logs = np.ones(paths.count), np.ones(paths.count), [0.0]
        for year in range(1, int(np.ceil(years.max())) + 1):
            discounts, amounts = (
                discounts / paths.growth(CASH, year),
                amounts * paths.growth(claim.name, year),
            )
            logs.append(float(np.log(max(np.average(amounts, weights=discounts), 1e-300))))
        return np.interp(years, np.arange(len(logs)), logs)

    def growth(self, year: FactorYear, rating: str | None) -> Array:
        claim, size = self._claim(year, rating), year.interest.shape[1]
        if year.year == 0:
            return np.ones(size)
        if self._is_certain:
            return np.full(
                size, np.exp(np.diff(self._forward_log_amounts(claim, np.array([-1.0, 0]) + year.year)))
            )
        return self._stored_growth(year, claim.name)

    def bond_terms_at(self, year: FactorYear, maturities: Maturities, rating: str | None) -> BondTerms:
        claim, scenarios, count = self._claim(year, rating), self._scenarios(year), len(maturities)
        own, risk_free = (
            self._paths.log_prices(name, 0 if self._is_certain else year.year, maturities, scenarios)
            for name in (curve_name(claim), "zero_rates")
        )
        if self._is_certain:
            logs = self._forward_log_amounts(claim, year.year + np.array([0.0, *maturities]))
            return BondTerms(logs[1:] - logs[0], np.zeros((count, 1)), np.zeros((1, scenarios.size)))
        return BondTerms(np.zeros(count), -np.eye(count), np.ascontiguousarray(own - risk_free))

    def drivers(self, year: FactorYear) -> dict[Driver, Array]:
        return {
            Driver(claim.name, claim.label, "growth"): self.growth(year, claim.rating)
            for claim in self.claims(year.name)
            if claim.name in self._paths.growths
        }


class FileInflation(_FileBonds):
    """A price index of `scenarios`. Linked bonds also need its real rates, as NAME_zero_rates."""

    model: Literal["file_inflation"] = "file_inflation"
    kind: ClassVar[str] = "inflation"

    def claims(self, name: str) -> list[Claim]:
        return [Claim(name, f"bonds linked to {name}", name, is_bond=True)]

    def level(self, year: FactorYear) -> Array:
        scenarios = self._scenarios(year)
        if self._is_certain:
            logs = self._forward_log_amounts(self._claim(year, None), np.array([float(year.year)]))
            return np.full(scenarios.size, np.exp(logs[0]))
        level = np.ones(scenarios.size)
        for earlier in range(1, year.year + 1):
            level *= self._paths.growth(year.name, earlier)[scenarios]
        return level


class FileCredit(_FileBonds):
    """Risky bonds of `scenarios`: NAME_RATING is the share that is left, beside NAME_RATING_zero_rates."""

    model: Literal["file_credit"] = "file_credit"
    kind: ClassVar[str] = "credit"
    grades: Annotated[tuple[RatingName, ...], Field(min_length=1)]
    """Its ratings, such as [AA, A, BBB]."""

    @property
    def ratings(self) -> tuple[str, ...]:
        return self.grades

    def claims(self, name: str) -> list[Claim]:
        return [
            Claim(f"{name}_{rating}", f"{name} {rating} bonds", name, rating, True) for rating in self.grades
        ]
