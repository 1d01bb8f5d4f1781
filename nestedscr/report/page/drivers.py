"""The loss against each risk driver, and the scenarios around the SCR."""

from typing import Any

import numpy as np

from nestedscr.numerics.arrays import Indices
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.report.page.blocks import Blocks, PageTable, Paragraph, cut_note, sentences
from nestedscr.report.page.charts import BLUE, PALE, RUST, Axis, Chart, Mark, scr_line
from nestedscr.report.page.losses import LOSS
from nestedscr.report.page.source import ScenarioLosses, Source, thinned
from nestedscr.report.words.digits import Digits
from nestedscr.report.words.text import figure, percent

# The drivers of a stored run that does not describe them itself.
_FIRST_DRIVERS = [
    {"name": "equity", "label": "Equity", "unit": "growth"},
    {"name": "rate", "label": "Short rate", "unit": "rate"},
    {"name": "rate_factor_2", "label": "Rate factor 2", "unit": "rate"},
    {"name": "cash_growth", "label": "Cash", "unit": "growth"},
]
_MOST_CHARTS = 7
_DOTS = 1200
_NEAR = (10, 120)
"""The fewest and the most scenarios that count as around the SCR."""
_LISTED = 7
_MOST_COLUMNS = 6


def drivers(source: Source) -> Blocks:
    scenarios = source.scenarios
    if scenarios is None or not scenarios.has_risk:
        return
    columns, losses, scr = scenarios.columns, scenarios.losses, scenarios.result.row["scr"]
    count = min(int(np.clip(0.4 * losses.size * (1 - source.level), *_NEAR)), losses.size)
    near, rest = np.argpartition(np.abs(losses - scr), count - 1)[:count], thinned(losses.size, _DOTS)
    beyond = np.setdiff1d(np.flatnonzero(losses > scr), near)
    beyond = beyond[thinned(beyond.size, _NEAR[1])]
    moving = [name for name in scenarios.features if np.ptp(columns[name]) > ROUNDING * abs(columns[name][0])]
    if not moving:
        return
    # Another system's factors may bear our names in other units.
    is_ours = source.run.kind == "run" or (source.config.get("market") and not source.config.get("outer"))
    described = source.run.figures("drivers") if source.run.has("drivers.json") else _FIRST_DRIVERS
    axes = {driver["name"]: _axis(driver) for driver in described if is_ours and driver["name"] in moving}
    ranked = sorted(axes or moving, key=lambda name: -_shift(scenarios, name, near))
    charted = _each_risk_first(ranked, described if axes else [])[:_MOST_CHARTS]
    yield Paragraph(
        sentences(
            f"Each chart shows {rest.size:,} scenarios at random, the {count} whose losses are closest to "
            f"the SCR, and {beyond.size} from beyond it.",
            "Dots are not weighted." if scenarios.is_weighted else "",
            cut_note(
                len(scenarios.features), scenarios.all_features, "drivers are read", "the table of scenarios"
            ),
            f"Charts are for the {len(charted)} that move most, with one for each risk first."
            if len(axes or moving) > _MOST_CHARTS
            else "",
        )
    )

    def dots(x: str, y: str) -> list[Mark]:
        kinds = (("Scenarios", rest, PALE), ("Beyond", beyond, BLUE), ("Around the SCR", near, RUST))
        return [Mark("dots", label, columns[x][at], columns[y][at], colour) for label, at, colour in kinds]

    for name in charted:
        marks = [*dots(name, "loss"), scr_line(scr, "across")]
        yield Chart(f"Loss against {name}", axes.get(name, Axis(name)), LOSS, marks)
    if len(charted) > 1:
        x, y = (axes.get(name, Axis(name)) for name in charted[:2])
        yield Chart("Where the SCR is reached", x, y, dots(*charted[:2]))
    yield _summary(scenarios, moving, axes, near)
    yield _nearest(scenarios, [*dict.fromkeys(charted + moving)][:_MOST_COLUMNS], axes, near)


def _each_risk_first(ranked: list[str], described: list[dict[str, Any]]) -> list[str]:
    """A risk's drivers move together, so a second one shows less than the first of another risk does."""
    risks = {driver["name"]: driver.get("risk", driver["name"]) for driver in described}
    leading: dict[str, str] = {}
    for name in ranked:
        leading.setdefault(risks.get(name, name), name)
    return list(dict.fromkeys([*leading.values(), *ranked]))


def _axis(driver: dict[str, Any]) -> Axis:
    today = ", today = 100%" if driver["unit"] in ("growth", "multiple") else ""
    title = f"{driver['label']} after one year{today}"
    return Axis(title) if driver["unit"] == "number" else Axis(title, "percent")


def _is_share(axes: dict[str, Axis], name: str) -> bool:
    return name in axes and axes[name].style == "percent"


def _shift(scenarios: ScenarioLosses, name: str, near: Indices) -> float:
    """How far from its middle a driver lies around the SCR, on either side, in its standard deviations."""
    values = scenarios.columns[name]
    return float(np.mean((values[near] - values.mean()) ** 2) / values.var())


def _texts(scenarios: ScenarioLosses, name: str, values: list[float], is_share: bool) -> list[str]:
    spread = float(scenarios.columns[name][:10_000].std()) or None
    digits = Digits.of(spread and spread / 10, *values)
    return [percent(value, max(digits.places - 2, 0)) if is_share else digits(value) for value in values]


def _summary(scenarios: ScenarioLosses, names: list[str], axes: dict[str, Axis], near: Indices) -> PageTable:
    rows = []
    for name in names:
        values = scenarios.columns[name]
        figures = [np.average(values, weights=scenarios.weights), *np.quantile(values[near], [0.5, 0.1, 0.9])]
        mean, middle, low, high = _texts(scenarios, name, [*map(float, figures)], _is_share(axes, name))
        rows.append([name, mean, middle, low if low == high else f"{low} to {high}"])
    headers = ["After one year", "Mean of all", "Median around the SCR", "Eight in ten of those"]
    return PageTable("The scenarios around the SCR", headers, rows, wide=True)


def _nearest(scenarios: ScenarioLosses, names: list[str], axes: dict[str, Axis], near: Indices) -> PageTable:
    columns, losses, row = scenarios.columns, scenarios.losses, scenarios.result.row
    places = near[np.argsort(np.abs(losses[near] - row["scr"]), kind="stable")[:_LISTED]]
    places = places[np.argsort(losses[places], kind="stable")]
    keys = columns["scenario"][places] if "scenario" in columns else places
    cells = [
        [key if isinstance(key, str) else figure(key).replace(",", "") for key in keys.tolist()],
        [*map(Digits.of_row(row), losses[places].tolist())],
        *(_texts(scenarios, name, columns[name][places].tolist(), _is_share(axes, name)) for name in names),
    ]
    return PageTable(
        "The closest of them", ["Scenario", "Loss", *names], [*zip(*cells, strict=True)], wide=True
    )
