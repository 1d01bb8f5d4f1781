"""An assessment as tables for Parquet, with the same column types whatever the business offers."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from nestedscr.capital.assessment import Assessment
from nestedscr.capital.curves import RateStress, StressedCurve, TodaysCurve, spot_rates
from nestedscr.capital.formula import GROSS, NET
from nestedscr.capital.losses import StressLoss
from nestedscr.capital.position import EVEN, Position
from nestedscr.capital.risk_margin import year_weights
from nestedscr.capital.rules import articles
from nestedscr.capital.stresses import MassExit
from nestedscr.market.curve_fit import LogPrices

Columns = Mapping[str, Any]

_TYPES = {
    pa.string(): (
        *("point_label", "approach", "estimator", "risk_margin_method", "name", "parent", "status"),
        *("stress", "policy", "issuer", "parameter", "value", "article"),
    ),
    pa.int64(): ("point", "rules", "policies_hit", "policies", "paths", "year"),
    pa.bool_(): ("complete", "in_force", "impossible_tax_relief", "hit", "paid_up", "overridden"),
}
_TYPE_OF = {name: kind for kind, names in _TYPES.items() for name in names}


def _table(columns: Columns) -> pa.Table:
    return pa.table(
        {name: pa.array(each, _TYPE_OF.get(name, pa.float64())) for name, each in columns.items()}
    )


def position_tables(records: Sequence[Mapping[str, Any]]) -> dict[str, pa.Table]:
    """The balance sheets and the trees of charges, from `Assessment.records`."""
    keys = ("point", "rules", "approach")
    nested = (
        "charges",
        "overridden",
        "simulated_charges",
        "simulated_risks",
        "without_volatility_adjustment",
    )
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
    makers: dict[str, Callable[[Position], Iterator[Columns]]] = {
        "curves": _curves,
        "run_off": _run_off,
        "run_off_by_risk": _run_off_by_risk,
        "policies": _policies,
        "concentration": _concentration,
        "parameters": _parameters,
    }
    pieces = {
        name: [
            _table({"rules": np.full(len(next(iter(columns.values()))), rule_set), **columns})
            for rule_set, (standard, *_) in assessment.positions.items()
            for columns in make(standard)
        ]
        for name, make in makers.items()
    }
    return {name: pa.concat_tables(tables) for name, tables in pieces.items() if tables}


def _curves(position: Position) -> Iterator[Columns]:
    models, rules = [one.fund.model for one in position.measured.today.funds], position.measured.rules
    years = np.arange(1.0, int(max(model.business.curve_years for model in models)) + 1)
    today = TodaysCurve.of(models[0].economy.market)
    curves: dict[str, LogPrices] = {
        "base": today.log_prices,
        "up": StressedCurve(today, RateStress.of(rules, "up")),
        "down": StressedCurve(today, RateStress.of(rules, "down")),
    }
    yield {"maturity": years} | {name: spot_rates(curve(years), years) for name, curve in curves.items()}


def _run_off(position: Position) -> Iterator[Columns]:
    measured = position.for_risk_margin
    run_off, by_year = measured.today.run_off(EVEN), measured.unhedgeable_by_year(EVEN)["scr"][NET]
    yield {
        "year": np.arange(by_year.size),
        "best_estimate": run_off.best_estimates,
        "unhedgeable_scr": by_year
        if measured.capital.risk_margin == "run_off"
        else by_year[0] * run_off.shares,
        "weight": year_weights(measured.rules, by_year.size),
        "discount": run_off.basic_prices,
    }


def _run_off_by_risk(position: Position) -> Iterator[Columns]:
    for name, charge in position.for_risk_margin.unhedgeable_by_year(EVEN).items():
        years = np.arange(charge.shape[1])
        yield {"name": [name] * years.size, "year": years, "charge": charge[NET], "gross": charge[GROSS]}


def _policies(position: Position) -> Iterator[Columns]:
    for name, loss in position.measured.losses.items():
        for number, selection in loss.selections.items() if isinstance(loss, StressLoss) else ():
            fund, count = position.measured.today.funds[number].fund, selection.chosen.size
            ids = [str(each) for each in fund.model.business.policy_ids]
            if len(ids) != count:
                ids = [str(each) for each in range(1, count + 1)] if count > 1 or not fund.name else [""]
            paid_up = selection.stress.paid_up if isinstance(selection.stress, MassExit) else ()
            yield {
                "stress": [name] * count,
                "policy": [".".join(filter(None, (fund.name, each))) for each in ids],
                "provision_rise": selection.rises,
                "standard_error": selection.errors,
                "hit": selection.chosen,
                "paid_up": selection.chosen & np.array(paid_up or False),
            }


def _concentration(position: Position) -> Iterator[Columns]:
    if losses := position.measured.concentrations:
        yield {"issuer": list(losses), "loss": list(losses.values())}


def _parameters(position: Position) -> Iterator[Columns]:
    measured = position.measured
    cited, changed = articles(measured.rule_set), measured.capital.overridden_names(measured.rule_set)
    yield {
        "parameter": list(cited),
        "value": [json.dumps(getattr(measured.rules, name)) for name in cited],
        "article": list(cited.values()),
        "overridden": [name in changed for name in cited],
    }
