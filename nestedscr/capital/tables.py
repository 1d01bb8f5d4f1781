"""An assessment as rows for Parquet, with the same column types whatever the business offers."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from nestedscr.capital.assessment import Assessment
from nestedscr.capital.curves import RateStress, StressedCurve, TodaysCurve, spot_rates
from nestedscr.capital.losses import Loss
from nestedscr.capital.position import EVEN
from nestedscr.capital.risk_margin import year_weights
from nestedscr.capital.rules import articles

Row = dict[str, Any]

_TYPES = {
    pa.string(): (
        *("point_label", "approach", "estimator", "risk_margin_method", "name", "parent", "status"),
        *("stress", "policy", "parameter", "value", "article"),
    ),
    pa.int64(): ("point", "rules", "policies_hit", "policies", "paths", "year"),
    pa.bool_(): ("complete", "hit", "overridden"),
}
_TYPE_OF = {name: kind for kind, names in _TYPES.items() for name in names}


def as_table(rows: Sequence[Mapping[str, Any]]) -> pa.Table:
    return pa.Table.from_pylist(rows, pa.schema({name: _TYPE_OF.get(name, pa.float64()) for name in rows[0]}))


def position_rows(records: Sequence[Mapping[str, Any]]) -> dict[str, list[Row]]:
    """The balance sheets and the trees of charges, from `Assessment.records`."""
    keys, nested = ("point", "rules", "approach"), ("charges", "overridden")
    return {
        "balance_sheet": [
            {name: value for name, value in one.items() if name not in nested} for one in records
        ],
        "charges": [
            {key: one[key] for key in keys if key in one} | {"name": name} | charge
            for one in records
            for name, charge in one["charges"].items()
        ],
    }


def working_rows(assessment: Assessment) -> dict[str, list[Row]]:
    """What a validator needs to retrace the figures."""
    makers = {"curves": _curves, "run_off": _run_off, "policies": _policies, "parameters": _parameters}
    return {
        name: [{"rules": rules} | row for rules in assessment.positions for row in make(assessment, rules)]
        for name, make in makers.items()
    }


def _curves(assessment: Assessment, rule_set: int) -> Iterator[Row]:
    model, rules = assessment.model, assessment.positions[rule_set][0].rules
    today, years = TodaysCurve.of(model.economy.market), np.arange(1.0, int(model.business.curve_years) + 1)
    curves = {
        "base": today.log_prices,
        "up": StressedCurve(today, RateStress.of(rules, "up")),
        "down": StressedCurve(today, RateStress.of(rules, "down")),
    }
    return _rows(
        {"maturity": years} | {name: spot_rates(curve(years), years) for name, curve in curves.items()}
    )


def _run_off(assessment: Assessment, rule_set: int) -> Iterator[Row]:
    position = assessment.positions[rule_set][0]
    run_off, years = position.today.run_off(EVEN), assessment.model.term
    return _rows(
        {
            "year": np.arange(years),
            "best_estimate": run_off.best_estimates,
            "unhedgeable_scr": (position.figures()["unhedgeable_scr"] or 0.0) * run_off.shares,
            "weight": year_weights(position.rules, years),
            "discount": run_off.basic_prices,
        }
    )


def _policies(assessment: Assessment, rule_set: int) -> Iterator[Row]:
    for name, loss in assessment.positions[rule_set][0].losses.items():
        if isinstance(loss, Loss) and (selection := loss.selection) is not None:
            count = selection.chosen.size
            ids = list(getattr(assessment.model.business, "policy_ids", ()))
            columns = {
                "stress": [name] * count,
                "policy": [str(each) for each in (ids if len(ids) == count else range(1, count + 1))],
                "provision_rise": selection.rises,
                "standard_error": selection.errors,
                "hit": selection.chosen,
            }
            yield from _rows(columns)


def _parameters(assessment: Assessment, rule_set: int) -> Iterator[Row]:
    position = assessment.positions[rule_set][0]
    rules, changed = position.rules, position.overridden
    for name, article in articles(rule_set).items():
        value = json.dumps(getattr(rules, name))
        yield {"parameter": name, "value": value, "article": article, "overridden": name in changed}


def _rows(columns: Mapping[str, Any]) -> Iterator[Row]:
    lists = [values if isinstance(values, list) else values.tolist() for values in columns.values()]
    return (dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True))
