"""Nested methods and valuations against independent values and Bauer, Reuss and Singer's (2012) rows."""

import math
import tempfile

import nestedscr
from nestedscr.estimators.nested import Nested
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.sequential import Sequential
from nestedscr.simulation.valuation import NAMED
from tests import cases
from tests.verify.figures import agrees, estimates, near, shared_folder

PUBLISHED = {
    ("direct", False): {1: 1994.0, 4: 1436.5, 5: 1404.7, 10: 1332.7, 100: 1261.2, 1000: 1246.3},
    ("indirect", False): {1: 3432.5, 4: 2024.3, 5: 1874.6, 10: 1606.5, 100: 1279.1, 1000: 1254.6},
    ("direct", True): {4: 1286.3, 10: 1261.7, 100: 1253.1, 1000: 1253.5},
    ("indirect", True): {4: 1275.3, 10: 1258.7, 100: 1251.4, 1000: 1252.6},
}
CASE_FILES = {
    "base": cases.BASE,
    "eiopa-2025": cases.Case({}, {}, 1339.477, 1541.654, 0.008, 1780.343),
    "target-bonus": cases.TARGET_BONUS,
    "low-rates": cases.LOW_RATES,
}
"""The second takes its market from a publisher's file, and so has only its values here."""
VALUATIONS = {
    "base": (cases.BASE, 604, 1267, 0.705, 0.704),
    "target bonus": (cases.TARGET_BONUS, 724, 1103, 0.482, 0.444),
    "low rates": (cases.LOW_RATES, 14.66, 24.22, 0.793, 0.791),
    "low rates, target bonus": (cases.LOW_RATES_TARGET, 16.59, 21.11, 0.589, 0.561),
}


def _figures(label, row, case):
    own_funds, scr, shortfall, doubt = case.own_funds, case.scr, case.shortfall, case.error
    details = row["details"]
    yield agrees(f"{label}: SCR less bias", row["scr"] - row["bias"], scr, row["standard_error"], doubt)
    error = details["time_zero_path_deviation"] / math.sqrt(details["time_zero"])
    yield agrees(f"{label}: own funds", row["own_funds"], own_funds, error, doubt)
    if shortfall is not None:
        ours = row["expected_shortfall"] - (details["expected_shortfall_bias"] or 0)
        error = details["expected_shortfall_error"]
        yield agrees(f"{label}: expected shortfall less bias", ours, shortfall, error, doubt)


def against_reference(label, case, estimator):
    (estimate,) = estimates(estimator, case.projection(), 1, case.level)
    yield from _figures(label, vars(estimate), case)


def check_cases():
    yield from against_reference("base, from a budget", cases.BASE, Nested(budget=2e7, antithetic=True))
    yield from against_reference("base at 99%, Sobol'", cases.BASE_99, Nested(budget=1e7, sampling="sobol"))
    sizes = {"outer": 200_000, "inner": 100, "time_zero": 1_000_000}
    yield from against_reference("target bonus", cases.TARGET_BONUS, Nested(**sizes))
    yield from against_reference("low rates", cases.LOW_RATES, Nested(**sizes))
    yield from against_reference("low rates, target bonus", cases.LOW_RATES_TARGET, Nested(**sizes))


def check_case_files():
    """The reference configs as they are, against independent own funds, SCR and expected shortfall."""
    for name, case in CASE_FILES.items():
        with tempfile.TemporaryDirectory() as out:
            (row,) = nestedscr.run(shared_folder() / "cases" / f"{name}.yaml", out=out, workers=1).rows
        yield from _figures(f"{name}.yaml", row, case)


def check_written_put():
    for label, case in (("put", cases.PUT), ("put struck at 200", cases.PUT_200)):
        for method in (Nested, Screening, Sequential):
            estimator = method(budget=1e7)
            yield from against_reference(f"{label}, {estimator.method}", case, estimator)


def check_sequential():
    yield from against_reference("base, sequential", cases.BASE, Sequential(budget=2e7))


def check_published_rows():
    """The published figures are single runs of the same size, so they have our standard error too."""
    for (valuation, antithetic), row in PUBLISHED.items():
        for inner, published in row.items():
            nested = Nested(
                outer=100_000, inner=inner, time_zero=250_000, valuation=valuation, antithetic=antithetic
            )
            (estimate,) = estimates(nested, cases.BASE.projection(), 1)
            error = estimate.standard_error
            label = f"{valuation}{', antithetic' * antithetic}, {inner} inner paths"
            yield agrees(label, estimate.scr, published, error, error)


def _todays_variance(case, **options):
    """Of one path, on fresh paths with the coefficients of the usual pilot."""
    (estimate,) = estimates(Nested(outer=2, inner=2, time_zero=1_000_000, **options), case.projection(), 1)
    return estimate.details["time_zero_path_deviation"] ** 2


def check_valuations():
    for label, (case, *expected) in VALUATIONS.items():
        direct, indirect, *controlled = (_todays_variance(case, valuation=name) for name in NAMED)
        ours = math.sqrt(direct), math.sqrt(indirect), *(variance / direct for variance in controlled)
        kinds = ["path deviation"] * 2 + ["variance share"] * 2
        for name, kind, figure, reference in zip(NAMED, kinds, ours, expected, strict=True):
            yield near(f"{label}, {name}: {kind}", figure, reference, 0.03)
    pair = math.sqrt(_todays_variance(cases.BASE, antithetic=True) / 2)
    yield near("base: deviation of an antithetic pair's mean", pair, 188, 0.03)
