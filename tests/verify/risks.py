"""The market of a whole insurer, on enough paths to show a bias that `check` would not."""

import tempfile

import yaml

from nestedscr.workflows.check import check
from tests.many_risks import EVERY_RISK, G2, RATES
from tests.verify.figures import shared_folder, within


def _checked(label, market, paths):
    with tempfile.TemporaryDirectory() as folder:
        run = check({"market": market, "report": False}, folder, paths=paths, years=50, workers=1)
        rows, critical = run.table("checks").to_pylist(), run.figures("check")["critical_score"]
    yield within(
        f"{label}: tests of {len(rows)} that do not pass", sum(row["verdict"] != "pass" for row in rows), 0, 0
    )
    worst = max(abs(row["score"] or 0) for row in rows)
    yield within(f"{label}: largest deviation, in standard errors", worst, high=critical)


def check_insurers_market():
    config = yaml.safe_load((shared_folder() / "cases/insurer.yaml").read_text(encoding="utf-8"))
    yield from _checked("the insurer's market", config["market"], 1_000_000)


def check_other_rates():
    without_level = {name: risk for name, risk in EVERY_RISK["risks"].items() if name != "rate_volatility"}
    yield from _checked("G2", EVERY_RISK | {"rates": G2 | {"factor_correlation": 0.2}}, 200_000)
    yield from _checked("CIR", EVERY_RISK | {"rates": RATES["cir"], "risks": without_level}, 200_000)
