"""Round trips of `proxy` through CSV files, and its fit to a realistic life model."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.cases import BASE
from tests.proxy_files import CURVED_SCR, base_case, curved_case, life_model, round_trip, run
from tests.verify.figures import covered_share, measured, shared_folder, within


def _stages(case, seeds):
    """Each seed's result before the tail is revalued, and after."""
    rows = []
    for seed in range(1, seeds + 1):
        config, system = case(seed)
        with TemporaryDirectory() as folder:
            rows.append([one.rows[0] for one in round_trip(Path(folder), config | {"report": False}, system)])
    return zip(("validated", "corrected"), zip(*rows, strict=True), strict=True)


def _figures(label, rows, truth, least_coverage):
    errors = np.array([row["scr"] - truth for row in rows])
    covered = covered_share(((row["ci_low"], row["ci_high"]) for row in rows), truth)
    yield measured(f"{label}: root mean squared error", np.sqrt(np.mean(errors**2)))
    yield measured(f"{label}: mean standard error", np.mean([row["standard_error"] for row in rows]))
    yield within(f"{label}: coverage of {len(rows)} seeds", covered, least_coverage)


def check_base_case():
    for stage, rows in _stages(base_case, 12):
        yield from _figures(f"base, {stage}", rows, BASE.scr, 0.75)
        largest = max(abs(row["scr"] / BASE.scr - 1) for row in rows)
        yield within(f"base, {stage}: largest relative error", largest, high=0.01)


def check_stated_factors():
    for stage, rows in _stages(curved_case, 100):
        yield from _figures(f"lognormal loss, {stage}", rows, CURVED_SCR, 0.88)


def check_life_model():
    config = life_model(shared_folder()) | {"report": False}
    with TemporaryDirectory() as folder:
        figures = run(Path(folder), config).figures("proxy")
    yield measured("terms selected on 256 points", figures["fitting"]["terms"])
    yield within(
        "mean absolute error on 129 tail points", figures["validation"]["mean_absolute_error"], high=0.05
    )
