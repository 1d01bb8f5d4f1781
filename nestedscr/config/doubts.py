"""Input that is valid as typed, but probably not what was meant."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel

from nestedscr.business.reconciling import holdings_warnings
from nestedscr.cautions import Caution
from nestedscr.config.calibration_config import CalibrationConfig
from nestedscr.config.loading import Loaded
from nestedscr.config.messages import located
from nestedscr.config.run_config import RunConfig
from nestedscr.config.tree import Key, Node, dotted
from nestedscr.diagnostics.scenario_set import set_warnings
from nestedscr.errors import NestedScrError
from nestedscr.inputs.tables.table_file import TableOptions
from nestedscr.market.curves.curve import Curve
from nestedscr.market.market import Market
from nestedscr.parameters import MAX_TERM, Quantity, sections
from nestedscr.simulation.projection import Projection

_HIGH_RATE = 0.1
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d\d0")


def doubts(loaded: Loaded[Any]) -> list[Caution]:
    """Warnings about typed numbers, each with its file, line and key; then about the market and business."""
    typed = [
        doubt.about(f"{node.place}: {dotted(key)}")
        for key, node, quantity in _numbers(loaded.config, loaded.document.root, (), None)
        if (doubt := _doubt(node, quantity))
    ]
    typed += _curves_of_other_dates(loaded)
    config, market = loaded.config, getattr(loaded.config, "market", None)
    if isinstance(config, CalibrationConfig):
        typed += _prices_of_other_months(config)
    typed += [
        doubt for _, each in sections(config) if isinstance(each, TableOptions) for doubt in each.warnings()
    ]
    if isinstance(market, Market):
        term = config.business.term if isinstance(config, RunConfig) else MAX_TERM
        typed += [*market.warnings(), *set_warnings(market, term)]
    return (
        [*typed, *config.business.warnings(), *_doubts_on_todays_market(config)]
        if isinstance(config, RunConfig)
        else typed
    )


def _curves_of_other_dates(loaded: Loaded[Any]) -> Iterator[Caution]:
    """Last month's file gives a plausible result, and a pattern takes it without a word."""
    day = loaded.config.valuation_date
    for key, curve in sections(loaded.config) if day else ():
        # A file that names only its month suits any day of that month.
        if isinstance(curve, Curve) and curve.file and not str(day).startswith(curve.file_date or ""):
            sentence = f"{curve.file.name} is dated {curve.file_date}, but the valuation date is {day}"
            yield Caution("curve_date", located(loaded.document.root, (*key, "file"), sentence))


def _prices_of_other_months(config: CalibrationConfig) -> Iterator[Caution]:
    """Months are compared, since a market may close before the month ends, and a history may be monthly."""
    dates = config.dates_of_prices()
    if config.valuation_date is not None:
        dates.pop("rates.curve", None)  # A curve of another date has a warning of its own.
        dates = {"the config": str(config.valuation_date), **dates}
    if len({date[: len("2025-12")] for date in dates.values()}) > 1:
        listed = "; ".join(
            f"{key} {'ends on' if key.endswith('.history') else 'is dated'} {date}"
            for key, date in dates.items()
        )
        yield Caution("mixed_dates", f"today's market is put together from different months: {listed}")


def _doubts_on_todays_market(config: RunConfig) -> list[Caution]:
    try:
        unread = Projection(config.market, config.business).economy.unread if config.market.risks else ()
        holdings = holdings_warnings(config.business, config.market)
    except NestedScrError:
        return []  # A command that projects the business reports this itself, with its place in the config.
    return holdings + [
        Caution(
            "unread_risk", f"nothing in the business reads the risk {name}, so it adds nothing to the SCR"
        )
        for name in unread
    ]


def _doubt(node: Node, quantity: Quantity) -> Caution | None:
    text, value = str(node.text), node.value
    if quantity is Quantity.RATE:
        if abs(value) >= _HIGH_RATE and "%" not in text:
            return Caution(
                "high_rate",
                f"{text} is read as {100 * value:g}% a year; write {text}% or {100 * value:g}% to be clear",
            )
    elif "%" in text:
        return Caution("amount_in_percent", f"this is an amount, not a share, so {text} is read as {value:g}")
    elif _THOUSANDS.fullmatch(text):
        return Caution(
            "thousands_point", f"{text} is read as {value:g}; for thousands write {text.replace('.', '_')}"
        )
    return None


def _numbers(
    value: Any, node: Node, key: Key, quantity: Quantity | None
) -> Iterator[tuple[Key, Node, Quantity]]:
    """Each typed rate and amount, found by walking the config and its text side by side."""
    parts: list[tuple[Any, Any, Quantity | None]] = []
    if isinstance(value, BaseModel):
        parts = [
            (field.alias or name, getattr(value, name), _quantity(field.annotation, *field.metadata))
            for name, field in type(value).model_fields.items()
        ]
    elif isinstance(value, dict | tuple | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        parts = [(name, part, quantity) for name, part in items]
    elif quantity and node.text is not None and isinstance(value, int | float):
        yield key, node, quantity
    for name, part, inner in parts:
        if (child := node.child(name)) is not None:
            yield from _numbers(part, child, (*key, child.key_text or name), inner)


def _quantity(*annotations: Any) -> Quantity | None:
    for annotation in annotations:
        if found := annotation if isinstance(annotation, Quantity) else _quantity(*get_args(annotation)):
            return found
    return None
