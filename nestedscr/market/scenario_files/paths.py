"""A set of scenarios in the market's terms: each claim's growth over a year, and its bonds' prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.scenarios.figures import Figure
from nestedscr.inputs.scenarios.files import Measure, ScenarioFiles, ScenarioSet, interpolated
from nestedscr.market.factor import Claim, Factor
from nestedscr.numerics.arrays import Array

CASH = "cash"
# The typical growth of a year lies within these. Outside them, returns were taken for levels or the reverse.
_USUAL_GROWTH = (0.4, 1.9)
# Scenarios that were rounded to a few decimals still agree on today's prices to this share.
_SAME_TODAY = 1e-6


def curve_name(claim: Claim) -> str:
    return "zero_rates" if claim.risk == "rates" else f"{claim.name}_zero_rates"


@dataclass(frozen=True, eq=False)
class StoredPaths:
    growths: dict[str, Figure]
    """Of cash and of each claim, from year 1."""
    read: ScenarioSet
    """All that the files have."""
    extrapolates: bool = False

    @classmethod
    def of(
        cls, files: ScenarioFiles, factors: Mapping[str, Factor], measure: Measure, more: Sequence[str] = ()
    ) -> Self:
        """`more` names further figures to read, which are no claims."""
        claims = [claim for name, factor in factors.items() for claim in factor.claims(name)]
        amounts = {claim.name: claim for claim in claims if claim.risk != "rates"}
        curves = [curve_name(claim) for claim in claims if claim.is_bond]
        prices = [name.removesuffix("rates") + "bonds" for name in curves]
        read = files.read(["discount_factor", CASH, *amounts, *curves, *prices, *more], measure)
        growths = {
            name: _growths(read.figures[name], files.holds == "returns" and claim.rating is None)
            for name, claim in amounts.items()
            if name in read.figures
        }
        if "discount_factor" in read.figures:
            shrinking = _growths(read.figures["discount_factor"], False)
            growths[CASH] = replace(shrinking, values=1 / np.maximum(shrinking.values, 1e-300))
        elif CASH in read.figures:
            growths[CASH] = _growths(read.figures[CASH], files.holds == "returns")
        if CASH in growths and not 1e-3 < growths[CASH].values.min() <= growths[CASH].values.max() < 1e3:
            raise InputError(f"{growths[CASH].source} falls to 0, or jumps a thousandfold in a year", "file")
        return cls(growths, read)

    @property
    def count(self) -> int:
        return self.read.count

    def growth(self, name: str, year: int) -> Array:
        """On every scenario."""
        growths = self._figure(self.growths, "discount_factor" if name == CASH else name, name, year)
        return np.asarray(growths.values[year - 1])

    def has_curve(self, name: str) -> bool:
        return name in self.read.figures

    def log_prices(self, name: str, year: int, maturities: Sequence[float], scenarios: np.ndarray) -> Array:
        """A row for each maturity, and a column for each of these scenarios."""
        curve = self._figure(self.read.figures, name, name, year)
        if max(maturities, default=0) > curve.maturities[-1] + 1e-9 and not self.extrapolates:
            raise InputError(
                f"the scenarios' {name} reach {curve.maturities[-1]:g} years, but {max(maturities):g} are "
                f"needed in year {year}; add longer ones, or set `extrapolation: flat_forward`",
                ("market", "scenarios"),
            )
        return interpolated(curve.maturities, curve.values[year - curve.first_year][:, scenarios], maturities)

    def todays_log_prices(self, name: str, maturities: Sequence[float] | Array) -> Array:
        """With the last forward going on."""
        curve = self._figure(self.read.figures, name, name, 0)
        return interpolated(curve.maturities, curve.values[0, :, :1], maturities)[:, 0]

    def check_today(self) -> None:
        """Every scenario of a risk-neutral set starts from one market."""
        for figure in self.read.figures.values():
            if figure.maturities.size and figure.first_year > 0:
                raise InputError(f"{figure.source} lacks year 0, which gives today's curve", "file")
            if figure.maturities.size and np.ptp(figure.values[0], axis=1).max() > _SAME_TODAY:
                raise InputError(
                    f"{figure.source}: the scenarios differ in year 0, which must be today", "file"
                )

    def _figure(self, figures: Mapping[str, Figure], label: str, name: str, year: int) -> Figure:
        if name not in figures:
            raise InputError(
                f"the scenarios have no {label}, which is needed; name its column under `columns`, or "
                "its table under `tables`",
                ("market", "scenarios"),
            )
        if year > figures[name].last_year:
            raise InputError(
                f"{figures[name].source} ends at year {figures[name].last_year}, but {label} is needed "
                f"in year {year}; give scenarios for the business's whole term",
                ("market", "scenarios"),
            )
        return figures[name]


def _growths(figure: Figure, are_returns: bool) -> Figure:
    """Levels that have no year 0 start from 1. What has fallen to 0 stays there, and counts as unchanged."""
    values = figure.values
    if len(values) + figure.first_year < 2:
        raise InputError(f"{figure.source} has no year after today", "file")
    if are_returns:
        growths = 1 + values[1 - figure.first_year :]
    else:
        levels = values if figure.first_year == 0 else np.vstack([np.ones(figure.count), values])
        if not levels[0, 0] > 0 or np.ptp(levels[0]) > _SAME_TODAY * levels[0, 0]:
            raise InputError(
                f"{figure.source}: in year 0 all scenarios need one level, above 0; for yearly returns, "
                "set `holds: returns`",
                "file",
            )
        growths = np.divide(levels[1:], levels[:-1], out=np.ones_like(levels[1:]), where=levels[:-1] != 0)
    typical = float(np.median(growths[0]))
    if growths.min() < 0 or not _USUAL_GROWTH[0] < typical < _USUAL_GROWTH[1]:
        kind, advice = ("returns as decimals", "levels") if are_returns else ("levels", "returns")
        raise InputError(
            f"{figure.source}: read as {kind}, 1 typically grows to {typical:.4g} in year 1, and at worst "
            f"to {growths.min():.4g} in any. Levels need a year 0 or a start at 1; or set `holds: {advice}`",
            "file",
        )
    return Figure(growths, figure.source, first_year=1)
