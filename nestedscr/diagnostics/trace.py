"""One path, year by year: its market, its state and its flows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.business.base import State
from nestedscr.business.company import funds_by_name
from nestedscr.errors import InputError
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.stepping import ProjectedYear

USUAL_POLICIES = 3

Row = dict[str, float | int | str | None]


@dataclass(frozen=True)
class Trace:
    rows: list[Row]
    """Years 0 to the term, all with the same columns. A figure that a year does not have is None."""
    own_funds: float
    """The path's direct value, where it starts: today, or at the end of the first year."""


def trace(model: Projection, noise: Noise, mirrored: bool = False, policies: Sequence[str] = ()) -> Trace:
    """The one path of `noise`, or its mirror image. `policies` are ids, or places in the book from 1."""
    reader = _PathReader(model, int(mirrored), policies)
    block = model.today(noise.paths)
    starts_today, shocks = noise.runs.shocks is None, noise.runs.shocks
    rows: list[Row] = [
        {"year": 0, **reader.drivers(MarketStep(block.market)), **reader.state(block.state, 0)}
    ]
    own_funds = model.assets
    if shocks is not None:
        year = block.step(
            np.repeat(shocks, noise.paths, axis=1), real_world=True, detail=True, by_policy=True
        )
        own_funds = reader.of(year.known_own_funds())
        # Inner paths are discounted to the end of the first year.
        rows.append(reader.year("real_world", year) | {"discount": 1.0})
        block = block.picked(np.copy)
    for year in block.walk(noise, detail=True, by_policy=True):
        own_funds -= reader.of(year.paths.discount() * year.flows.policyholders)
        rows.append(reader.year("risk_neutral", year))
    today = MarketStep(model.today(1).market)
    for years, risk, rating in reader.bonds:
        if years <= model.business.curve_years:
            rows[0][_bond(years, risk, rating)] = reader.of(today.zero_bonds((years,), risk, rating))
    rows[0]["discount"] = 1.0 if starts_today else None
    reader.refuse_unknown_policies()
    columns = sorted(dict.fromkeys(name for row in [*rows[1:], rows[0]] for name in row), key=_place)
    return Trace([{name: row.get(name) for name in columns} for row in rows], own_funds)


def _bond(years: float, risk: str | None, rating: str | None) -> str:
    return ".".join(filter(None, (risk, rating, f"zero_bond_{years:g}")))


def _place(column: str) -> tuple[int, str, float]:
    """Market, bonds, flows, funds' flows, parts, costs and state; within each but the bonds, as they came."""
    issuer, is_bond, years = column.rpartition("zero_bond_")
    if is_bond and not column.startswith(("fund.", "part.", "state.")):
        return 1, issuer, float(years)
    groups = ("discount", "policyholders", "shareholders", "assets", "fund.", "part.", "cost[", "state.")
    return next((place for place, start in enumerate(groups, 2) if column.startswith(start)), 0), "", 0


class _PathReader:
    """Turns arrays over paths and policies into one path's named figures."""

    def __init__(self, model: Projection, column: int, policies: Sequence[str]) -> None:
        self._business, self._column, self._asked = model.business, column, list(dict.fromkeys(policies))
        self._ids = {name: list(fund.policy_ids) for name, fund in funds_by_name(model.business).items()}
        """By the name of the fund, which is empty outside a company."""
        self._found: set[str] = set()
        self.bonds: dict[tuple[float, str | None, str | None], None] = {}
        """The zero bonds that the business has asked for, which are the ones needed to check it."""

    def of(self, values: Array | float) -> float:
        flat = np.reshape(values, -1)
        return float(flat[min(self._column, flat.size - 1)])

    def drivers(self, step: MarketStep) -> Row:
        """The year's growths, which year 0 does not have, and then the levels."""
        growths, levels = {}, {}
        for driver, values in step.drivers().items():
            if driver.unit == "growth":
                growths[driver.name.removesuffix("_growth") + "_growth"] = self.of(values)
            else:
                levels[driver.name] = self.of(values)
        return {**growths, "cash_growth": self.of(step.cash_growth()), **levels} if step.year else {**levels}

    def year(self, measure: str, year: ProjectedYear) -> Row:
        step, flows = year.step, year.flows
        asked = [
            (years, risk, rating) for maturities, risk, rating in step.bonds_asked for years in maturities
        ]
        self.bonds |= dict.fromkeys(asked)
        rated = dict.fromkeys((risk, rating) for _, risk, rating in self.bonds if risk and rating)
        figures: dict[str, Array | float] = {
            **{f"{risk}.{rating}.survival": step.growth(risk, rating) for risk, rating in rated},
            **{_bond(years, *issuer): step.zero_bonds((years,), *issuer) for years, *issuer in asked},
            "discount": year.paths.discount(),
            "policyholders": flows.policyholders,
            "shareholders": flows.shareholders,
            **{f"part.{name}": amount for name, amount in flows.parts.items()},
        }
        costs: Row = {}
        for fund, own in (flows.funds or {"": flows}).items():
            if fund:
                figures[f"fund.{fund}.policyholders"] = own.policyholders
                figures[f"fund.{fund}.shareholders"] = own.shareholders
            if own.by_policy is not None:
                costs.update(self._by_policy("cost", own.by_policy, fund))
        return {
            "year": step.year,
            "measure": measure,
            **self.drivers(step),
            **{name: self.of(values) for name, values in figures.items()},
            **costs,
            **self.state(year.state, step.year),
        }

    def state(self, state: State, year: int) -> Row:
        workings = self._business.workings(state, year)
        figures: Mapping[str, Array] = state if workings is None else workings
        row: Row = {"assets": self.of(state["assets"])}
        for name, values in figures.items():
            if np.ndim(values) < 2:
                row |= {} if name == "assets" else {f"state.{name}": self.of(values)}
                continue
            rows = values.reshape(-1, values.shape[-1])
            if workings is None:
                row[f"state.{name}[total]"] = self.of(rows.sum(axis=0))
            fund = "" if "" in self._ids else name.partition(".")[0]
            row.update(self._by_policy(f"state.{name}", rows, fund))
        return row

    def _by_policy(self, name: str, rows: Array, fund: str) -> Iterator[tuple[str, float]]:
        """In a company, a policy is `fund.id`. Its id alone asks for it in every fund that has it."""
        ids = self._ids[fund]
        labels = ids if len(ids) == len(rows) else [str(at + 1) for at in range(len(rows))]
        prefix = f"{fund}." if fund else ""
        for asked in self._asked or labels[:USUAL_POLICIES]:
            if (label := asked if asked in labels else asked.removeprefix(prefix)) in labels:
                self._found.add(asked)
                yield f"{name}[{prefix}{label}]", self.of(rows[labels.index(label)])

    def refuse_unknown_policies(self) -> None:
        if unknown := [name for name in self._asked if name not in self._found]:
            every = self._business.policy_ids
            ids = ", ".join(map(repr, every[:5])) + (", ..." if len(every) > 5 else "")
            raise InputError(
                f"the business has no policy {unknown[0]!r}" + (f"; its ids are {ids}" if ids else "")
            )
