"""A position as plain JSON values, as capital.json holds it."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

from nestedscr.capital import formula
from nestedscr.capital.formula import GROSS, NET
from nestedscr.capital.losses import StressLoss
from nestedscr.capital.market_risk import value_without_issuer
from nestedscr.capital.own_funds import Tiers
from nestedscr.capital.position import Position
from nestedscr.capital.section import RiskMarginMethod
from nestedscr.capital.stresses import Absence

_LEADING = (
    "assets",
    "best_estimate",
    "risk_margin",
    "own_funds",
    "scr",
    "solvency_ratio",
    "mcr",
    "mcr_ratio",
)
_FURTHER = (
    *("discretionary_benefits", "adjustment_provisions", "adjustment_tax"),
    *("other_assets", "other_liabilities", "deferred_tax_assets", "deferred_tax_liabilities"),
    *("excess_of_assets", "basic_own_funds", *(f"eligible_{tier}" for tier in Tiers._fields)),
    *("own_funds_for_mcr", "linear_mcr", "capital_at_risk"),
)
_OF_RISK_MARGIN = (
    *(f"risk_margin_by_{method}" for method in get_args(RiskMarginMethod)),
    *("modified_duration", "unhedgeable_scr"),
)
_OF_LOSS = ("loss", "loss_standard_error", "gross_loss", "gross_loss_standard_error")
_OF_PATHS = ("policies_hit", "policies", "paths")
_FIRST_RISKS = "interest_and_equity"
"""The name of the simulated SCR in a market without further risks, where it stands in the market module."""


def position_record(position: Position) -> dict[str, Any]:
    measured, simulated, charges = position.measured, position.simulated, charge_rows(position)
    record: dict[str, Any] = {
        "rules": measured.rule_set,
        "approach": "standard_formula" if simulated is None else "partial_internal_model",
        "estimator": simulated and simulated.estimator,
        "complete": not missing_stresses(position),
        "overridden": measured.capital.overridden_names(measured.rule_set),
        **_with_errors(position, (*_LEADING, *_FURTHER)),
    }
    record["scr_low"], record["scr_high"] = position.scr_interval()
    return record | {
        "cash_at_unnamed_banks": 0.0
        if "default" in measured.typed
        else sum((asset.market_value for asset in measured.cash_at_bank if not asset.issuer), 0.0),
        "holdings_without_issuer": 0.0
        if "concentration" in measured.typed
        else value_without_issuer(measured.holdings),
        "mcr_absolute_floor": position.absolute_floor,
        "impossible_tax_relief": position.has_impossible_tax_relief,
        "risk_margin_method": measured.capital.risk_margin,
        **{name: position.figures.get(name) for name in _OF_RISK_MARGIN},
        "volatility_adjustment": float(measured.today.volatility_adjustment),
        "without_volatility_adjustment": None
        if simulated or position.without_adjustment is None
        else _with_errors(position.without_adjustment, _LEADING),
        "simulated_charges": position.simulated_charges
        + (["operational"] if simulated and measured.coverage.has_operational else []),
        "simulated_risks": dict(measured.coverage.risks) if simulated else {},
        "charges": charges,
    }


def charge_rows(position: Position) -> dict[str, dict[str, Any]]:
    """The tree, with each charge after its parent."""
    return _Tree(position).rows()


def missing_stresses(position: Position) -> list[str]:
    """Those that the position needs and the business does not offer. The risk margin needs the life ones."""
    measured, life = position.measured, formula.LIFE_CHARGES
    covered = measured.unsimulated if position.simulated else {}
    needed = {**measured.losses, **{name: loss for name, loss in covered.items() if name not in life}}
    return [name for name, loss in needed.items() if loss == "not_offered"]


def _with_errors(position: Position, names: Sequence[str]) -> dict[str, float | None]:
    record = {}
    for name in names:
        record[name] = position.figures.get(name)
        record[f"{name}_standard_error"] = position.standard_errors.get(name)
    return record


class _Tree:
    def __init__(self, position: Position) -> None:
        measured = position.measured
        self._position, self._covered = position, position.simulated_charges
        self._losses = {**measured.losses, **(measured.unsimulated if position.simulated else {})}
        self._names = [*measured.losses, *measured.given]
        self._simulated, self._above_simulated = (
            ("simulated", "basic_scr") if measured.coverage.has_further_risks else (_FIRST_RISKS, "market")
        )

    def rows(self) -> dict[str, dict[str, Any]]:
        return {name: self._row(name, parent) for name, parent in self._walk("scr", None)}

    def _walk(self, name: str, parent: str | None) -> Iterator[tuple[str, str | None]]:
        yield name, parent
        if self._position.simulated and name == self._above_simulated:
            yield self._simulated, name
        for child in formula.children(name, self._names):
            # The row of interest and equity stands in place of theirs.
            if not (name == self._above_simulated == "market" and self._status(child) == "simulated"):
                yield from self._walk(child, name)

    def _row(self, name: str, parent: str | None) -> dict[str, Any]:
        figures, errors = self._position.figures, self._position.standard_errors
        key = "simulated" if name == self._simulated else name
        return {
            "parent": parent,
            "status": self._status(name),
            "charge": figures.get(key),
            "standard_error": errors.get(key),
            "gross": figures.get(f"gross {key}"),
            "gross_standard_error": errors.get(f"gross {key}"),
            **_revaluation(self._loss(name)),
        }

    def _loss(self, name: str) -> StressLoss | Absence | None:
        """Equity of a single class is a stress itself."""
        below = formula.children(name, self._names) if name == "equity" else ()
        return self._losses.get(below[0] if len(below) == 1 else name)

    def _status(self, name: str) -> str:
        position, measured, loss = self._position, self._position.measured, self._loss(name)
        if isinstance(loss, StressLoss):
            return "revalued"
        is_operational = name == "operational" and position.simulated and measured.coverage.has_operational
        if name == self._simulated or is_operational or (name in self._covered and loss != "not_offered"):
            return "simulated"
        if name in measured.typed:
            return "typed_in"
        if name in position.figures:
            return "calculated"
        if name == "intangibles":
            return "not_applicable"
        if name in self._losses:
            return str(loss)
        if name in ("operational", "adjustment_provisions"):
            below = {self._status("basic_scr")}
        else:
            below = set(map(self._status, formula.children(name, self._names)))
        return next(
            (one for one in ("not_offered", "simulated", "not_applicable") if one in below), "not_modelled"
        )


def _revaluation(loss: StressLoss | Absence | None) -> dict[str, float | int | None]:
    if not isinstance(loss, StressLoss):
        return dict.fromkeys((*_OF_LOSS, *_OF_PATHS))
    mean, error = loss.value.mean.tolist(), loss.value.standard_error.tolist()
    chosen = [flag for selection in loss.selections.values() for flag in selection.chosen.tolist()]
    is_book = len(chosen) > 1
    return {
        **dict(zip(_OF_LOSS, (mean[NET], error[NET], mean[GROSS], error[GROSS]), strict=True)),
        "policies_hit": sum(chosen) if is_book else None,
        "policies": len(chosen) if is_book else None,
        "paths": max(fund.paths for fund in loss.funds.values()),
    }
