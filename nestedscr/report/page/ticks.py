"""The range, ticks and labels of an axis."""

import math
from dataclasses import dataclass

import numpy as np

from nestedscr.numerics.arrays import Array
from nestedscr.report.page.charts import Axis, Values

_UNITS = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"))
_POWERS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Scale:
    title: str
    low: float
    high: float
    ticks: list[float]
    labels: list[str]


def placed(axis: Axis, values: Values) -> Array:
    """Where values lie along the axis: NaN for those that have no place on it."""
    places = np.asarray(values, np.float64)
    if axis.log:
        places = np.log10(np.where(places > 0, places, np.nan))
    return np.where(np.isfinite(places), places, np.nan)


def make_scale(axis: Axis, places: Array, room: int, upright: bool, from_zero: bool = False) -> Scale:
    """`room` is the axis's length: in lines of text if it is upright, and otherwise in letters."""
    places = places[~np.isnan(places)]
    low, high = (float(places.min()), float(places.max())) if places.size else (0.0, 1.0)
    margin = 0.05 * (high - low)
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-6):
        margin = 0.5 if axis.log else max(0.05 * abs(high), axis.style == "whole")
        margin = margin if margin > 1e-14 else 0.05
    low, high = 0.0 if from_zero else low - margin, high + margin
    for most in (7, 6, 5, 4, 3, 2):
        scale = (_logarithmic if axis.log else _linear)(axis, low, high, most)
        each = 2 if upright else max(map(len, scale.labels), default=0) + 2
        if len(scale.ticks) < 2 or each <= room * min(np.diff(scale.ticks)) / (high - low):
            break
    return scale


def _steps(low: float, high: float, most: int, least: float = 0.0) -> tuple[list[float], float]:
    rough = (high - low) / most
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(next(each * power for each in (1, 2, 5, 10) if each * power >= rough), least)
    return [step * number for number in range(math.ceil(low / step), math.floor(high / step) + 1)], step


def _linear(axis: Axis, low: float, high: float, most: int) -> Scale:
    ticks, step = _steps(low, high, most, 1.0 if axis.style == "whole" else 0.0)
    title, unit, size = axis.title, 0.01 if axis.style == "percent" else 1.0, max(abs(low), abs(high))
    for amount, name in _UNITS if axis.style == "number" else ():
        if size >= amount:
            title, unit = f"{title}, in {name}", amount
            break
    if not 1e-4 <= size / unit < 1e7:
        power = math.floor(math.log10(size / unit))
        title, unit = f"{axis.title}, in units of {_power(math.log10(unit) + power)}", unit * 10.0**power
    places = max(-math.floor(math.log10(step / unit) + 1e-9), 0)
    grouping, sign = "" if axis.style == "year" else ",", "%" * (unit == 0.01 and axis.style == "percent")
    return Scale(title, low, high, ticks, [f"{tick / unit:z{grouping}.{places}f}{sign}" for tick in ticks])


def _logarithmic(axis: Axis, low: float, high: float, most: int) -> Scale:
    decades = range(math.floor(low), math.ceil(high) + 1)
    ticks = _steps(low, high, most, 1.0)[0]
    for multiples in ((1, 3), (1, 2, 5), range(1, 10)):
        finer = [
            tick for power in decades for m in multiples if low <= (tick := power + math.log10(m)) <= high
        ]
        if len(ticks) < 3 and len(finer) <= most:
            ticks = finer
    if len(ticks) < 2:
        ticks = [math.log10(tick) for tick in _steps(10**low, 10**high, most)[0]]
    values = [10**tick * (100 if axis.style == "percent" else 1) for tick in ticks]
    if all(1e-4 <= value * 1.001 < 1e7 for value in values):
        labels = [f"{value:,.0f}" if value > 999 else f"{value:.6g}" for value in values]
    else:
        labels = [_scientific(value) for value in values]
    sign = "%" * (axis.style == "percent")
    return Scale(f"{axis.title} (log scale)", low, high, ticks, [label + sign for label in labels])


def _scientific(value: float) -> str:
    digits, power = f"{value:.2e}".split("e")
    return ("" if float(digits) == 1 else f"{float(digits):g}\N{MULTIPLICATION SIGN}") + _power(int(power))


def _power(exponent: float) -> str:
    return "10" + str(round(exponent)).translate(_POWERS)
