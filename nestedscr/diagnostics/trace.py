"""One path, year by year: its market, its state and its flows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.business.base import Flows, MarketYear, State
from nestedscr.errors import InputError
from nestedscr.market.paths import MarketPaths
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise

USUAL_POLICIES = 3

Row = dict[str, float | int | str | None]


@dataclass(frozen=True)
class Trace:
    rows: list[Row]
    """Years 0 to the term, all with the same columns. A figure that a year does not have is None."""
    own_funds: float
    """The path's direct value, where it starts: today, or at the end of the first year."""


class _Watched(MarketYear):
    """Remembers the bond prices that the business asks for, which are the ones needed to check it."""

    __slots__ = ("prices",)

    def __init__(self, paths: MarketPaths, market: MarketYear) -> None:
        super().__init__(paths, market.equity_growth)
        self.prices: dict[float, Array] = {}

    def zero_bond(self, years: float) -> Array:
        prices = super().zero_bond(years)
        self.prices[float(years)] = prices.copy()
        return prices


def trace(model: Projection, noise: Noise, mirrored: bool = False, policies: Sequence[str] = ()) -> Trace:
    """The one path of `noise`, or its mirror image. `policies` are ids, or places in the book from 1."""
    reader = _Reader(model, int(mirrored), policies)
    paths = MarketPaths.from_today(model.economy, noise.paths)
    state = {name: np.repeat(values, noise.paths, axis=-1) for name, values in model.initial.items()}
    starts_today, shocks = noise.runs.shocks is None, noise.runs.shocks
    rows: list[Row] = [{"year": 0, **reader.rates(paths), **reader.state(state, 0)}]
    own_funds = model.assets
    if shocks is not None:
        market = _Watched(paths, paths.advance(np.repeat(shocks, noise.paths, axis=1), real_world=True))
        flows = model.business.step_in_detail(state, market, True)
        own_funds = reader.of(state["assets"] + flows.shareholders)
        paths = MarketPaths(model.economy, 1, paths.factors)
        rows.append(reader.year("real_world", paths, market, state, flows))
    for draws in noise:
        market = _Watched(paths, paths.advance(draws))
        flows = model.business.step_in_detail(state, market, True)
        own_funds -= reader.of(paths.discount() * flows.policyholders)
        rows.append(reader.year("risk_neutral", paths, market, state, flows))
    maturities = sorted(years for years in reader.maturities if years <= model.business.curve_years)
    prices = np.exp(model.economy.log_prices(np.array(maturities)))
    rows[0] |= {_bond(years): float(price) for years, price in zip(maturities, prices, strict=True)}
    rows[0]["discount"] = 1.0 if starts_today else None
    reader.refuse_unknown_policies()
    columns = sorted(dict.fromkeys(name for row in [*rows[1:], rows[0]] for name in row), key=_place)
    return Trace([{name: row.get(name) for name in columns} for row in rows], own_funds)


def _bond(years: float) -> str:
    return f"zero_bond_{years:g}"


def _place(column: str) -> tuple[int, float]:
    """Market, flows, parts, costs and state; within each, as they came."""
    if column.startswith("zero_bond_"):
        return 1, float(column.removeprefix("zero_bond_"))
    groups = ("discount", "policyholders", "shareholders", "assets", "part.", "cost[", "state.")
    return next((place for place, start in enumerate(groups, 2) if column.startswith(start)), 0), 0


class _Reader:
    """Turns arrays over paths and policies into one path's named figures."""

    def __init__(self, model: Projection, column: int, policies: Sequence[str]) -> None:
        self._business, self._column, self._asked = model.business, column, list(dict.fromkeys(policies))
        self._ids = list(model.business.policy_ids)
        self._found: set[str] = set()
        self.maturities: set[float] = set()

    def of(self, values: Array | float) -> float:
        flat = np.reshape(values, -1)
        return float(flat[min(self._column, flat.size - 1)])

    def rates(self, paths: MarketPaths) -> Row:
        return {name: self.of(values) for name, values in paths.rate_drivers().items()}

    def year(self, measure: str, paths: MarketPaths, market: _Watched, state: State, flows: Flows) -> Row:
        self.maturities |= set(market.prices)
        growth = {"equity_growth": market.equity_growth, "cash_growth": market.cash_growth}
        figures: dict[str, Array | float] = {
            **{_bond(years): prices for years, prices in market.prices.items()},
            "discount": paths.discount(),
            "policyholders": flows.policyholders,
            "shareholders": flows.shareholders,
            **{f"part.{name}": amount for name, amount in flows.parts.items()},
        }
        return {
            "year": market.year,
            "measure": measure,
            **{name: self.of(values) for name, values in growth.items()},
            **self.rates(paths),
            **{name: self.of(values) for name, values in figures.items()},
            **({} if flows.by_policy is None else dict(self._by_policy("cost", flows.by_policy))),
            **self.state(state, market.year),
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
            row |= dict(self._by_policy(f"state.{name}", rows))
        return row

    def _by_policy(self, name: str, rows: Array) -> Iterator[tuple[str, float]]:
        labels = self._ids if len(self._ids) == len(rows) else [str(at + 1) for at in range(len(rows))]
        for label in self._asked or labels[:USUAL_POLICIES]:
            if label in labels:
                self._found.add(label)
                yield f"{name}[{label}]", self.of(rows[labels.index(label)])

    def refuse_unknown_policies(self) -> None:
        if unknown := [name for name in self._asked if name not in self._found]:
            ids = ", ".join(map(repr, self._ids[:5])) + (", ..." if len(self._ids) > 5 else "")
            raise InputError(
                f"the business has no policy {unknown[0]!r}" + (f"; its ids are {ids}" if ids else "")
            )
