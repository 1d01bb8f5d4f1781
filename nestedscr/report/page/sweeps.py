"""A sweep: the SCR as curves over the swept keys, and a table of its points."""

from dataclasses import replace

from nestedscr.numerics.ratios import solvency_ratio
from nestedscr.report.page.blocks import MOST_ROWS, Blocks, PageTable, Paragraph, cut_note, sentences
from nestedscr.report.page.charts import GREY, SERIES, Axis, Chart, Mark, Span
from nestedscr.report.page.source import Source
from nestedscr.report.page.study import MOST_SPANS, group_digits
from nestedscr.report.words.digits import Digits, group_ratio
from nestedscr.report.words.text import percent
from nestedscr.store.repeats import Group, changed_keys

_MOST_CHARTS = 7
_MOST_POINTS = 100

Curves = dict[str, list[Group]]


def sweep(source: Source) -> Blocks:
    found = source.swept
    if not found[0].settings:
        return
    is_repeated, is_position = len(found[0].rows) > 1, found is not source.groups
    yield Paragraph(
        sentences(
            f"The config ran at {found[-1].point + 1:,} points.",
            ""
            if "seed" in found[0].settings
            else "They share their random numbers, so a change is often known better than the SCR itself.",
            "Charts show the solvency position." if is_position else "",
            "Not every point has `capital`, so this section shows the simulated risks alone."
            if source.capital and not is_position
            else "",
            "Figures are means over the repeats." if is_repeated else "",
            "Unless they say otherwise, later sections describe the first point.",
        )
    )
    yield from _one_at_a_time(source) if changed_keys(source.run) else _grid(source)
    yield _table(source, found, "The position at every point" if is_position else "Every point")
    if is_position:
        simulated = _table(source, source.groups, "The simulated part of its SCR")
        # Their own funds and ratio would only mislead.
        yield replace(simulated, headers=simulated.headers[:-2], rows=[row[:-2] for row in simulated.rows])


def _has_several_estimators(source: Source) -> bool:
    return sum(group.point == 0 for group in source.swept) > 1


def _is_numeric(found: list[Group], key: str) -> bool:
    values = {group.settings[key] for group in found}
    return key != "seed" and len(values) > 1 and all(type(value) in (int, float) for value in values)


def _one_at_a_time(source: Source) -> Blocks:
    changed, base = changed_keys(source.run), [group for group in source.swept if group.point == 0]
    by_key: Curves = {}
    for group in source.swept[len(base) :]:
        by_key.setdefault(str(changed[group.point]), []).append(group)
    yield _tornado(source, base, by_key)
    # The config as it stands is a point of each curve, unless it leaves that key without a number.
    curves = {key: found + base if _is_numeric(found + base, key) else found for key, found in by_key.items()}
    for key in [key for key, found in curves.items() if _is_numeric(found, key)][:_MOST_CHARTS]:
        yield _chart(source, key, _curves(source, curves[key], []), "scr")


def _tornado(source: Source, base: list[Group], by_key: Curves) -> Chart:
    name = source.lead.row["name"] if len(base) > 1 else base[0].name
    scr, spans = next(_scr(group) for group in base if group.name == name), []
    for key, found in by_key.items():
        values = [_scr(group) for group in found if group.name == name or len(base) == 1]
        spans.append(Span(key, values[:_MOST_POINTS], min([scr, *values]), max([scr, *values])))
    spans.sort(key=lambda span: (span.low or 0) - (span.high or 0))
    dots = f"A dot for each value, by “{name}”." if len(base) > 1 else "A dot for each value."
    caption = sentences(dots, cut_note(MOST_SPANS, len(spans), "keys", "results.parquet"))
    marks = [Mark("upright", "As the config stands", [scr], colour=GREY)]
    return Chart("What moves the SCR most", Axis("SCR"), None, marks, caption, spans[:MOST_SPANS])


def _scr(group: Group) -> float:
    return group.mean("scr") or 0.0


def _ratio(group: Group) -> float | None:
    return solvency_ratio(group.mean("own_funds"), group.mean("scr"))


def _grid(source: Source) -> Blocks:
    found = source.swept
    keys = list(found[0].settings)
    numeric = [key for key in keys if _is_numeric(found, key)]
    for key in numeric[: _MOST_CHARTS // 2]:
        curves = _curves(source, found, [other for other in keys if other != key])
        yield _chart(source, key, curves, "scr")
        if any(_ratio(group) is not None for group in found[:MOST_ROWS]):
            yield _chart(source, key, curves, "solvency_ratio")
    if not numeric:
        spans = [
            Span(_label(source, group, keys), [_scr(group)], *_interval(group))
            for group in found[:MOST_SPANS]
        ]
        caption = sentences(_whiskers(source), cut_note(MOST_SPANS, len(found), "rows", "results.parquet"))
        yield Chart("The SCR by point", Axis("SCR"), None, [], caption, spans)


def _label(source: Source, group: Group, keys: list[str]) -> str:
    parts = [f"{key} = {source.labels.value(group.point, key)}" for key in keys]
    return ", ".join([group.name, *parts] if _has_several_estimators(source) else parts)


def _curves(source: Source, found: list[Group], held: list[str]) -> Curves:
    """A curve for each estimator and each combination of the keys that are held."""
    curves: dict[tuple[object, ...], list[Group]] = {}
    for group in found:
        name = group.name if _has_several_estimators(source) else ""
        curves.setdefault((name, *(group.settings[key] for key in held)), []).append(group)
    labelled: Curves = {}
    for number, curve in enumerate(curves.values(), 1):
        label = _label(source, curve[0], held)
        labelled[f"{label} ({number})" if label in labelled else label] = curve
    return labelled


def _interval(group: Group) -> tuple[float | None, float | None]:
    if len(group.rows) == 1:
        return group.rows[0]["ci_low"], group.rows[0]["ci_high"]
    scr, error = _scr(group), group.standard_error
    return (None, None) if error is None else (scr - 2 * error, scr + 2 * error)


def _whiskers(source: Source) -> str:
    if len(source.swept[0].rows) > 1:
        return "Bars reach two standard errors of the mean."
    confidence = "the" if "confidence" in source.swept[0].settings else percent(source.confidence, None)
    return f"Bars are {confidence} intervals."


def _chart(source: Source, key: str, curves: Curves, figure: str) -> Chart:
    marks = []
    for colour, (label, curve) in zip(SERIES, curves.items(), strict=False):
        curve = sorted(curve, key=lambda group: float(str(group.settings[key])))
        x = [float(str(group.settings[key])) for group in curve]
        y = [*map(_scr if figure == "scr" else _ratio, curve)]
        if len(curve) > _MOST_POINTS:
            marks.append(Mark("line", label, x, y, colour))
        else:
            low, high = zip(*map(_interval, curve), strict=True) if figure == "scr" else ((), ())
            marks.append(Mark("curve", label, x, y, colour, low, high))
    caption = sentences(
        _whiskers(source) if any(len(mark.low) for mark in marks) else "",
        cut_note(len(SERIES), len(curves), "curves", "results.parquet"),
    )
    values = [value for mark in marks for value in mark.x if value is not None]
    is_wide = min(values) > 0 and max(values) >= 100 * min(values)
    x_axis = Axis(key, "whole" if all(value.is_integer() for value in values) else "number", log=is_wide)
    y_axis = Axis("SCR") if figure == "scr" else Axis("Solvency ratio", "percent")
    return Chart(f"{y_axis.title} against {key}", x_axis, y_axis, marks, caption)


def _table(source: Source, found: list[Group], title: str) -> PageTable:
    rows = []
    first = {group.name: group for group in found if group.point == 0}
    is_named = len(first) > 1 or any(group.name not in first for group in found)
    for group in found[:MOST_ROWS]:
        digits, scr = group_digits(group), _scr(group)
        base = first.get(group.name, group) if len(first) > 1 else found[0]
        coarser = Digits(min(digits.places, group_digits(base).places))
        rows.append(
            [
                source.labels.label(group.point),
                *([group.name] if is_named else []),
                digits(scr),
                digits(group.standard_error),
                "" if base is group else coarser(scr - _scr(base), signed=True),
                digits(group.mean("own_funds")),
                group_ratio(group),
            ]
        )
    headers = ["Point", *(["Estimator"] if is_named else []), "SCR", "Standard error", "Change", "Own funds"]
    caption = sentences(
        "Change is from the first point.", cut_note(MOST_ROWS, len(found), "rows", "results.parquet")
    )
    return PageTable(title, [*headers, "Ratio"], rows, caption, (0, 1) if is_named else (0,))
