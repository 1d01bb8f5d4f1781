"""The whole `capital` section for one market and business."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from nestedscr.business.base import Business
from nestedscr.capital.cautions import position_warnings
from nestedscr.capital.measured import measure
from nestedscr.capital.position import Position, SimulatedScr
from nestedscr.capital.record import position_record
from nestedscr.capital.section import Capital
from nestedscr.capital.volatility_adjustment import on_changed_curve, own_adjustment, with_adjustment
from nestedscr.cautions import Caution
from nestedscr.execution.executor import Executor, Threads
from nestedscr.market.curves.curve import Curve
from nestedscr.market.market import Market


@dataclass(frozen=True)
class Assessment:
    positions: Mapping[int, tuple[Position, ...]]
    """By rule set: the standard formula, and then the partial internal model if there is a simulated SCR."""
    paths: int
    warnings: tuple[Caution, ...]

    def records(self) -> list[dict[str, Any]]:
        return [position_record(one) for both in self.positions.values() for one in both]


def assess(
    capital: Capital,
    market: Market,
    business: Business,
    seed: int = 0,
    executor: Executor | None = None,
    simulated: SimulatedScr | None = None,
    euro: float | None = None,
) -> Assessment:
    """`euro` is one euro in the config's amounts, where that is known."""
    assessor = _Assessor(capital, business, seed, executor or Threads(), euro)
    standard = assessor.positions(market)
    approaches = (None,) if simulated is None else (None, simulated)
    positions = {
        rule_set: tuple(replace(standard[rule_set], simulated=scr) for scr in approaches)
        for rule_set in capital.rule_sets
    }
    warnings = position_warnings(market, business, [one for both in positions.values() for one in both])
    return Assessment(positions, assessor.paths, tuple(dict.fromkeys(warnings)))


@dataclass
class _Assessor:
    """Gives the standard formula's position by rule set, on each curve that is needed."""

    capital: Capital
    business: Business
    seed: int
    executor: Executor
    euro: float | None
    paths: int = 0

    def positions(self, market: Market) -> dict[int, Position]:
        rule_sets, found = self.capital.rule_sets, {}
        if self.capital.risk_corrected_spread is not None:
            adjustment, self.paths = own_adjustment(
                self.capital, market, self.business, self.seed, self.executor
            )
            found = self._with_and_without_phase_in(with_adjustment(market, adjustment), [2027])
        others = [rule_set for rule_set in rule_sets if rule_set not in found]
        return found | (self._with_and_without_phase_in(market, others) if others else {})

    def _with_and_without_phase_in(self, market: Market, rule_sets: Sequence[int]) -> dict[int, Position]:
        found, curve = self._with_and_without_adjustment(market, rule_sets), _changeable_curve(market)
        if curve is not None and curve.phase_in and 2027 in rule_sets:
            final = self._with_and_without_adjustment(
                on_changed_curve(market, Curve.without_phase_in), [2027]
            )
            found[2027] = replace(found[2027], without_phase_in=final[2027])
        return found

    def _with_and_without_adjustment(self, market: Market, rule_sets: Sequence[int]) -> dict[int, Position]:
        found, curve = self._on(market, rule_sets), _changeable_curve(market)
        if curve is None or not curve.adjustment:
            return found
        basic = self._on(on_changed_curve(market, Curve.basic), rule_sets)
        return {rule_set: replace(one, without_adjustment=basic[rule_set]) for rule_set, one in found.items()}

    def _on(self, market: Market, rule_sets: Sequence[int]) -> dict[int, Position]:
        found = measure(self.capital, rule_sets, market, self.business, self.seed, self.executor)
        self.paths += sum(revaluer.paths for revaluer in found[rule_sets[0]].revaluers)
        positions = {}
        for rule_set, measured in found.items():
            floor = self.capital.mcr_absolute_floor
            if floor is None and self.euro is not None:
                floor = self.euro * measured.rules.mcr_absolute_floor
            positions[rule_set] = Position(measured, absolute_floor=floor)
        return positions


def _changeable_curve(market: Market) -> Curve | None:
    """A vendor's scenarios were made on one curve, and cannot be had on another."""
    return market.rates.fitted_curve if market.stored_sets is None else None
