"""The whole allocation for one market and business."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from nestedscr.allocation.figure import BATCHES, ZERO, SampledFigure, leaving_out_each
from nestedscr.allocation.reading import SampledQuantile
from nestedscr.allocation.sources import FundLoss, JointLoss, LossSource, RiskAlone
from nestedscr.allocation.tail import TailSample, TailSampler
from nestedscr.business.base import Business
from nestedscr.business.company import funds_apart
from nestedscr.cautions import Caution
from nestedscr.estimators.sizes import nearest_power_of_two
from nestedscr.execution.executor import Executor, Threads
from nestedscr.market.economy import Economy
from nestedscr.market.factor import Driver
from nestedscr.market.market import Market
from nestedscr.market.step import described_drivers
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation

NONE_MOVES, INTERACTION = "none_moves", "interaction"
"""The two rows that make the risks' contributions add up to the SCR."""

# Shares of the paths. The risks have theirs together, but none gets so few that its proxy has no chance.
_COMPANY_SHARE, _FUND_SHARE, _RISKS_SHARE, _TODAY_SHARE = 0.25, 0.2, 0.4, 0.07
_LEAST_RISK_PATHS = 8192
# Ranking a scenario costs one year of a path, and a risk alone has so few draws that few scenarios cover it.
_SCENARIOS = (2**16, 2**19)
_RISK_SCENARIOS = 2**14
_CHECKED_SCENARIOS = 4 * BATCHES
_DISAGREEMENT = 4.0
"""In standard errors, between the estimator's SCR and the allocation's own."""


@dataclass(frozen=True)
class AllocatedRow:
    """A fund's or a risk's row."""

    stand_alone: SampledFigure | None
    contribution: SampledFigure
    driver: Driver | None = None
    critical: SampledFigure | None = None
    """The driver's mean in the scenarios where the loss equals the SCR, as a move from today's value."""

    def record(self, is_risk: bool) -> dict[str, Any]:
        figures = {"stand_alone": self.stand_alone, "contribution": self.contribution}
        if not is_risk:
            return _with_errors(figures)
        driver = self.driver
        words = {"critical_label": driver and driver.label, "critical_unit": driver and driver.unit}
        return _with_errors(figures | {"critical": self.critical}) | words


@dataclass(frozen=True)
class AllocatedScr:
    scr: SampledFigure
    """The estimator's, to which the contributions add up."""
    own_scr: SampledFigure
    """The allocation's own, from other scenarios and paths."""
    funds: Mapping[str, AllocatedRow]
    risks: Mapping[str, AllocatedRow]
    paths: int

    def record(self) -> dict[str, Any]:
        """As plain JSON values."""
        savings = {
            kind: sum((row.stand_alone or ZERO for row in rows.values()), ZERO) - self.scr
            for kind, rows in (("funds", self.funds), ("risks", self.risks))
        }
        return {
            "funds": {name: row.record(is_risk=False) for name, row in self.funds.items()},
            "risks": {name: row.record(is_risk=True) for name, row in self.risks.items()},
            "diversification": _with_errors(savings),
            **_with_errors({"scr": self.scr, "independent_scr": self.own_scr}),
            "paths": self.paths,
        }

    def warnings(self) -> Iterator[Caution]:
        gap = self.scr - self.own_scr
        # A hundredth of the SCR would not change what the rows say.
        if abs(gap.value) > max(_DISAGREEMENT * gap.standard_error, 0.01 * abs(self.scr.value), ROUNDING):
            yield Caution(
                "allocation_disagrees",
                f"the allocation's own paths give an SCR of {self.own_scr.value:,.5g}, and the estimator "
                f"{self.scr.value:,.5g}; the contributions add up to the estimator's, and share its error",
            )


def allocate(
    market: Market,
    business: Business,
    level: float,
    scr: float,
    standard_error: float | None,
    paths: int,
    seed: int = 0,
    executor: Executor | None = None,
) -> AllocatedScr:
    """Split an estimator's SCR, spending about so many paths on each fund."""
    allocator = _Allocator(market, business, level, paths, seed, executor or Threads())
    return allocator.allocate(scr, standard_error)


class _Allocator:
    def __init__(
        self, market: Market, business: Business, level: float, paths: int, seed: int, executor: Executor
    ) -> None:
        self.level, self.paths, self.economy = level, paths, Economy(market, scores_given=True)
        self.funds = [
            FundLoss(
                name or "business",
                Simulation(Projection(own_market, fund, scores_given=True), seed, executor),
            )
            for name, (own_market, fund) in funds_apart(market, business).items()
        ]
        self.todays_paths = nearest_power_of_two(_TODAY_SHARE * paths)
        self.today = {fund.name: fund.own_funds_today(self.todays_paths) for fund in self.funds}
        self.plain_losses = self.funds[0].plain_losses

    def allocate(self, estimate: float, standard_error: float | None) -> AllocatedScr:
        sample = self._joint_tail(self.funds, self.plain_losses, _COMPANY_SHARE, "company")
        company = SampledQuantile(sample)
        own_scr = sum(self.today.values(), company.quantile)
        # Where a method gives no error, its distance from the allocation's own SCR is the best guess at it.
        scr = SampledFigure(
            estimate, {"scr": estimate - own_scr.value if standard_error is None else standard_error}
        )
        scores = self.economy.scores(np.ascontiguousarray(sample.ranked.normals[:, company.critical]))
        del sample
        risks = self._risks(company, scores, scr - own_scr)
        funds = self._funds(company, scr, own_scr, risks)
        rest = scr - sum((row.contribution for row in risks.values()), ZERO)
        unmoved = self._unmoved_loss()
        risks[_unused(NONE_MOVES, risks)] = AllocatedRow(unmoved, unmoved)
        risks[_unused(INTERACTION, risks)] = AllocatedRow(None, rest - unmoved)
        return AllocatedScr(scr, own_scr, funds, risks, sum(fund.simulation.paths for fund in self.funds))

    def _funds(
        self,
        company: SampledQuantile,
        scr: SampledFigure,
        own_scr: SampledFigure,
        risks: Mapping[str, AllocatedRow],
    ) -> dict[str, AllocatedRow]:
        contributions = [line.at(scr - own_scr) for line in company.of_parts()]
        if len(contributions) == 1:
            return {self.funds[0].name: AllocatedRow(scr, scr)}
        rows = {}
        for fund, contribution in zip(self.funds, contributions, strict=False):
            alone = SampledQuantile(self._joint_tail([fund], [], _FUND_SHARE, f"fund/{fund.name}")).quantile
            rows[fund.name] = AllocatedRow(
                self.today[fund.name] + alone, self.today[fund.name] + contribution
            )
        scores = np.zeros((self.economy.outer_draws, 1), np.float32)
        unmoved, discount = self.funds[0].describe(scores)[1], self.funds[0].model.discount
        for name, contribution in zip(self.plain_losses, contributions[len(self.funds) :], strict=True):
            # As a risk it is measured from its value when nothing moves, and as a row of its own from 0.
            alone = (risks[name].stand_alone or ZERO) + SampledFigure(discount * float(unmoved[name][0]))
            rows[_unused(name, rows)] = AllocatedRow(alone, contribution)
        return rows

    def _risks(
        self, company: SampledQuantile, scores: Draws, distance: SampledFigure
    ) -> dict[str, AllocatedRow]:
        """`scores` are those of the company's critical scenarios."""
        drivers: dict[str, list[dict[str, Any]]] = {}
        for described in described_drivers(self.economy):
            drivers.setdefault(described["risk"], []).append(described)
        losses = {
            name: RiskAlone(name, self.funds, self.economy, [driver["name"] for driver in own])
            for name, own in drivers.items()
        }
        count = sum(loss.matters for loss in losses.values())
        paths = max(int(_RISKS_SHARE * self.paths / max(count, 1)), _LEAST_RISK_PATHS)
        critical = self.funds[0].describe(scores)[1]
        rows = {}
        for name, loss in losses.items():
            first = drivers[name][0]
            driver = Driver(first["name"], first["label"], first["unit"])
            origin = 0.0 if driver.unit == "number" else first["today"]
            move = company.of_scenarios(critical[driver.name] - origin).at(distance)
            if not loss.matters:
                rows[name] = AllocatedRow(ZERO, ZERO, driver, move)
                continue
            alone = self._sampler(loss, f"risk/{name}", "risks").sample(paths, _RISK_SCENARIOS)
            contribution = self._contribution(company, loss, alone, loss.own_scores(scores), distance, paths)
            rows[name] = AllocatedRow(SampledQuantile(alone).quantile, contribution, driver, move)
        return rows

    def _contribution(
        self,
        company: SampledQuantile,
        loss: RiskAlone,
        alone: TailSample,
        scores: Draws,
        distance: SampledFigure,
        paths: int,
    ) -> SampledFigure:
        """The risk's proxy in all critical scenarios, plus its mean error in a few of them."""
        part = loss.describe_scores(scores)
        rests = alone.proxies[0].rest(part)
        starts = ndtr(self.funds[0].simulation.scenarios(BATCHES, "allocation/checked").shocks[0])
        checked = company.pick_critical(rests, _CHECKED_SCENARIOS // BATCHES, starts)
        inner = nearest_power_of_two(paths / 4 / _CHECKED_SCENARIOS)
        errors = loss.measure_scores(scores[:, checked], inner, "risks/checked") - rests[checked]
        by_proxy, correction = company.of_scenarios(part.known + rests), company.of_picked(errors, checked)
        return by_proxy.at(distance) + correction.at(distance)

    def _unmoved_loss(self) -> SampledFigure:
        """The loss when every score is 0. It is mostly a gain, from the risk premiums."""
        source = JointLoss(self.funds, self.plain_losses, self.economy)
        zeros = np.zeros((source.draws, BATCHES), np.float32)
        rests = source.measure(zeros, self.todays_paths // BATCHES, "unmoved").sum(axis=0)
        losses: Array = rests + np.sum([part.known for part in source.describe(zeros)], axis=0)
        return sum(self.today.values(), SampledFigure.jackknifed(leaving_out_each(losses)))

    def _joint_tail(
        self, funds: list[FundLoss], plain_losses: list[str], share: float, name: str
    ) -> TailSample:
        scenarios = int(np.clip(share * self.paths, *_SCENARIOS))
        sampler = self._sampler(JointLoss(funds, plain_losses, self.economy), name, name)
        return sampler.sample(int(share * self.paths), scenarios)

    def _sampler(self, source: LossSource, stream: str, inner_stream: str) -> TailSampler:
        def sobol(count: int, stream: str, scramblings: int) -> Draws:
            return self.funds[0].simulation.sobol_scenarios(count, stream, scramblings).shocks[: source.draws]

        return TailSampler(source, sobol, self.level, f"allocation/{stream}", inner_stream)


def _with_errors(figures: Mapping[str, SampledFigure | None]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for name, figure in figures.items():
        record |= {name: figure and figure.value, f"{name}_standard_error": figure and figure.standard_error}
    return record


def _unused(name: str, rows: Mapping[str, AllocatedRow]) -> str:
    """A row of ours gives way to a fund or a risk of the user's that has its name."""
    return _unused(f"{name}_", rows) if name in rows else name
