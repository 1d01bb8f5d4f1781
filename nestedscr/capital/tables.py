"""An assessment as tables for Parquet, with the same column types whatever the business offers."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from nestedscr.capital.assessment import Assessment
from nestedscr.capital.curves import RateStress, StressedCurve, TodaysCurve, spot_rates
from nestedscr.capital.losses import StressLoss
from nestedscr.capital.position import EVEN, Position
from nestedscr.capital.risk_margin import year_weights
from nestedscr.capital.rules import articles
from nestedscr.market.curve_fit import LogPrices
from nestedscr.simulation.projection import Projection

Columns = Mapping[str, Any]

_TYPES = {
    pa.string(): (
        *("point_label", "approach", "estimator", "risk_margin_method", "name", "parent", "status"),
        *("stress", "policy", "parameter", "value", "article"),
    ),
    pa.int64(): ("point", "rules", "policies_hit", "policies", "paths", "year"),
    pa.bool_(): ("complete", "in_force", "impossible_tax_relief", "hit", "overridden"),
}
_TYPE_OF = {name: kind for kind, names in _TYPES.items() for name in names}


def _table(columns: Columns) -> pa.Table:
    return pa.table(
        {name: pa.array(each, _TYPE_OF.get(name, pa.float64())) for name, each in columns.items()}
    )


def position_tables(records: Sequence[Mapping[str, Any]]) -> dict[str, pa.Table]:
    """The balance sheets and the trees of charges, from `Assessment.records`."""
    keys, nested = ("point", "rules", "approach"), ("charges", "overridden")
    sheets = [{name: value for name, value in one.items() if name not in nested} for one in records]
    charges = [
        {key: one[key] for key in keys if key in one} | {"name": name} | charge
        for one in records
        for name, charge in one["charges"].items()
    ]
    return {
        name: _table({column: [row[column] for row in rows] for column in rows[0]})
        for name, rows in {"balance_sheet": sheets, "charges": charges}.items()
    }


def working_tables(assessment: Assessment) -> dict[str, pa.Table]:
    """What a validator needs to retrace the figures. A table with no rows is left out."""
    makers: dict[str, Callable[[Projection, Position], Iterator[Columns]]] = {
        "curves": _curves,
        "run_off": _run_off,
        "policies": _policies,
        "parameters": _parameters,
    }
    pieces = {
        name: [
            _table({"rules": np.full(len(next(iter(columns.values()))), rule_set), **columns})
            for rule_set, (standard, *_) in assessment.positions.items()
            for columns in make(assessment.model, standard)
        ]
        for name, make in makers.items()
    }
    return {name: pa.concat_tables(tables) for name, tables in pieces.items() if tables}


def _curves(model: Projection, position: Position) -> Iterator[Columns]:
    today, years = TodaysCurve.of(model.economy.market), np.arange(1.0, int(model.business.curve_years) + 1)
    curves: dict[str, LogPrices] = {
        "base": today.log_prices,
        "up": StressedCurve(today, RateStress.of(position.rules, "up")),
        "down": StressedCurve(today, RateStress.of(position.rules, "down")),
    }
    yield {"maturity": years} | {name: spot_rates(curve(years), years) for name, curve in curves.items()}


def _run_off(model: Projection, position: Position) -> Iterator[Columns]:
    run_off = position.today.run_off(EVEN)
    yield {
        "year": np.arange(model.term),
        "best_estimate": run_off.best_estimates,
        "unhedgeable_scr": (position.figures()["unhedgeable_scr"] or 0.0) * run_off.shares,
        "weight": year_weights(position.rules, model.term),
        "discount": run_off.basic_prices,
    }


def _policies(model: Projection, position: Position) -> Iterator[Columns]:
    ids = model.business.policy_ids
    for name, loss in position.losses.items():
        if isinstance(loss, StressLoss) and (selection := loss.selection) is not None:
            count = selection.chosen.size
            yield {
                "stress": [name] * count,
                "policy": [str(each) for each in (ids if len(ids) == count else range(1, count + 1))],
                "provision_rise": selection.rises,
                "standard_error": selection.errors,
                "hit": selection.chosen,
            }


def _parameters(_: Projection, position: Position) -> Iterator[Columns]:
    cited, changed = articles(position.rule_set), position.capital.overridden_names(position.rule_set)
    yield {
        "parameter": list(cited),
        "value": [json.dumps(getattr(position.rules, name)) for name in cited],
        "article": list(cited.values()),
        "overridden": [name in changed for name in cited],
    }
