import json

import numpy as np
import pyarrow.parquet as pq
import pytest
import yaml
from scipy.stats import skew
from typer.testing import CliRunner

from nestedscr.business.products.participating import Participating
from nestedscr.cli import build_app
from nestedscr.diagnostics.pairs import Sample
from nestedscr.market.curve_fit import CurveFit
from nestedscr.market.factors.black_scholes import BlackScholes
from nestedscr.market.factors.gaussian import GaussianModel
from nestedscr.market.factors.mean_reversion import MeanReversion
from nestedscr.workflows.check import check
from tests import cases
from tests.hard_markets import HARD_MARKETS, hard_market
from tests.running import invoke

BASE = {"market": cases.BASE.market, "business": cases.BASE.business}
FUND = """
from nestedscr import Business, Flows

class Fund(Business):
    fee: float
    term: int

    def start(self, market):
        return {"assets": 100.0}

    def step(self, state, market):
        state["assets"] *= market.equity_growth * (1 - self.fee)
        return Flows(policyholders=0.0, shareholders=0.0)
"""


def checked(config, folder, paths=20_000, **options):
    return check(config, folder, paths=paths, **{"workers": 1} | options)


def judged(run, verdict):
    return {row["test"] for row in run.table("checks").to_pylist() if row["verdict"] == verdict}


def with_drift(monkeypatch, extra):
    grow = BlackScholes.grow
    monkeypatch.setattr(
        BlackScholes, "grow", lambda self, expected, *rest: grow(self, expected + extra, *rest)
    )


def with_leak(monkeypatch, share):
    step = Participating.step

    def leaking(self, state, market):
        flows = step(self, state, market)
        state["assets"] *= 1 - share * (market.year == 3)
        return flows

    monkeypatch.setattr(Participating, "step", leaking)


def test_joined_samples_have_the_moments_of_the_whole():
    pairs = np.random.default_rng(1).lognormal(size=1000)
    first, second = (Sample.of(iter([np.tile(part, 2)])) for part in (pairs[:300], pairs[300:]))
    whole = first.joined(second)
    expected = [pairs.mean(), pairs.std(ddof=1) / 1000**0.5, skew(pairs) / 1000**0.5]
    assert [whole.mean[0], whole.standard_error[0], whole.skewness[0]] == pytest.approx(expected)


def test_a_right_model_passes_whatever_the_workers(tmp_path):
    run = checked(BASE, tmp_path)
    assert {row["verdict"] for row in run.table("checks").to_pylist()} == {"pass"}
    values = run.figures("check")["own_funds"]
    for way in ("direct", "indirect"):
        assert abs(values[way] - cases.BASE.own_funds) < 3.5 * values[f"{way}_error"]
    assert checked(BASE, tmp_path, workers=3).table("checks") == run.table("checks")


@pytest.mark.parametrize("name", HARD_MARKETS)
def test_hard_markets_pass(tmp_path, name):
    market, years = hard_market(name)
    assert (
        checked({"market": market, "business": cases.BASE.business | {"term": years}}, tmp_path).breaches
        == []
    )


def test_every_published_case_passes(shared, tmp_path):
    for case in sorted((shared / "cases").glob("*.yaml")):
        assert checked(case, tmp_path).breaches == []


@pytest.mark.parametrize(
    ("name", "extra"), [("cir", 0.001), ("no volatility", 0.0001), ("80% equity", -0.01)]
)
def test_a_wrong_equity_drift_fails(tmp_path, monkeypatch, name, extra):
    with_drift(monkeypatch, extra)
    market, years = hard_market(name)
    failed = judged(checked({"market": market}, tmp_path, years=years), "fail")
    assert "equity_return" in failed
    assert failed <= {"equity", "equity_return"}


def test_a_wrong_rate_drift_fails(tmp_path, monkeypatch):
    drift = MeanReversion.drift
    step_terms = GaussianModel._step_terms

    def with_real_world_drift(self, year):
        with monkeypatch.context() as patch:
            patch.setattr(MeanReversion, "drift", lambda self, _: drift(self, True))
            return step_terms(self, year)

    monkeypatch.setattr(GaussianModel, "_step_terms", with_real_world_drift)
    assert judged(checked({"market": BASE["market"]}, tmp_path), "fail") == {"bond", "bond_return"}


def test_a_market_off_its_curve_fails(tmp_path, monkeypatch):
    shift = CurveFit.shift
    monkeypatch.setattr(CurveFit, "shift", lambda self, years: shift(self, years) + 0.001 * years)
    run = checked({"market": hard_market("speed 0")[0]}, tmp_path, years=5)
    assert judged(run, "fail") == {"curve"}


def test_a_leak_fails_and_names_its_year(tmp_path, monkeypatch):
    with_leak(monkeypatch, 0.005)
    run = checked(BASE, tmp_path)
    assert judged(run, "fail") == {"leak", "indirect_less_direct"}
    failed = [row for row in run.table("checks").to_pylist() if row["verdict"] == "fail" and row["year"]]
    assert [row["year"] for row in failed] == [3]
    assert abs(failed[0]["deviation"] + 0.005) < 0.0002


@pytest.mark.parametrize(("fee", "failed"), [(0, set()), (0.01, {"leak", "indirect_less_direct"})])
def test_a_leak_in_a_users_class_is_a_failed_test_and_not_bad_input(tmp_path, fee, failed):
    (tmp_path / "fund.py").write_text(FUND)
    business = {"model": "python", "class": f"{tmp_path}/fund.py:Fund", "parameters": {"fee": fee, "term": 3}}
    assert judged(checked({"market": BASE["market"], "business": business}, tmp_path), "fail") == failed


def test_a_significant_but_small_fault_is_immaterial(tmp_path, monkeypatch):
    with_leak(monkeypatch, 0.0005)
    run = checked(BASE, tmp_path)
    assert "leak" in judged(run, "immaterial")
    assert run.breaches == []
    assert checked(BASE, tmp_path, tolerance="0.01%").breaches


def test_the_command(tmp_path, monkeypatch):
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(BASE))

    def command(*flags):
        arguments = ["check", str(tmp_path / "c.yaml"), "--out", str(tmp_path), "--workers", "1", *flags]
        return CliRunner().invoke(build_app(), arguments)

    passed = command("--paths", "1e4", "--all")
    assert (passed.exit_code, passed.stdout.count("Return on risk-free bonds")) == (0, 11)
    refused = command("--paths", "100")
    assert (refused.exit_code, "--paths 100: expected" in refused.stderr) == (2, True)
    with_leak(monkeypatch, 0.01)
    failed = command("--paths", "1e4", "--json")
    assert (failed.exit_code, json.loads(failed.stdout)["passed"]) == (3, False)


def test_verdicts_from_a_changed_file_are_not_shown(tmp_path):
    run = checked({"market": cases.BASE.market, "report": False}, tmp_path, paths=10_000, years=2)
    assert "Verdict" in invoke("show", run.folder).stdout
    pq.write_table(run.table("checks").slice(1), run.folder / "checks.parquet")
    shown = invoke("show", run.folder)
    assert (shown.exit_code, "checks.parquet has changed" in shown.stderr) == (3, True)
    assert "Verdict" not in shown.stdout
