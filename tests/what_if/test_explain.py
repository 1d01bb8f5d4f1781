import json
import math

import pytest

import nestedscr
from nestedscr import InputError
from tests.reporting import reports
from tests.running import CURVE, ON_CURVE, ROOT, After, interrupt, invoke, run_folders, write
from tests.what_if_cases import put_config, put_position

FIGURES = ("own_funds", "scr", "solvency_ratio")


def run(folder, changes=None, config=None):
    return nestedscr.run(config or put_config(), folder, overrides=changes or {}, workers=1)


def steps_between(folder, first, second, **options):
    stored = nestedscr.explain(first, second, folder, workers=1, **options)
    steps = {step["name"]: step for step in stored.figures("explanation")["steps"]}
    for name in FIGURES:
        total = second.rows[0][name] - first.rows[0][name]
        assert math.fsum(step[f"{name}_change"] for step in steps.values()) == pytest.approx(total, abs=1e-9)
    return steps, stored


def moving(steps):
    return [name for name, step in steps.items() if step["own_funds_change"] or step["scr_change"]]


def assert_step(step, before, after):
    for name, old, new in zip(("own_funds", "scr"), before, after, strict=True):
        error = step[f"{name}_change_standard_error"]
        assert step[f"{name}_change"] == pytest.approx(new - old, abs=4 * error + 1e-9), name


def test_each_step_has_its_closed_form_in_the_order_chosen(tmp_path):
    first = run(tmp_path)
    second = run(tmp_path, {"market.rates.rate": 0.03, "market.equity.volatility": 0.25, "business.cash": 60})
    steps, _ = steps_between(tmp_path, first, second)
    assert list(steps) == ["rules", "curve", "market", "assumptions", "holdings", "policies", "unexplained"]
    assert_step(steps["curve"], put_position(), put_position(rate=0.03))
    assert_step(steps["market"], put_position(rate=0.03), put_position(rate=0.03, volatility=0.25))
    assert steps["holdings"]["own_funds_change"] == pytest.approx(10, abs=0.01)
    assert steps["unexplained"]["scr_change"] == pytest.approx(0, abs=1e-9)
    assert_step(steps["unexplained"], (0, 0), (0, 0))
    steps, _ = steps_between(tmp_path, first, second, steps=["market.equity", "curve"])
    assert list(steps) == ["market.equity", "curve", "other inputs", "unexplained"]
    assert_step(steps["market.equity"], put_position(), put_position(volatility=0.25))
    with pytest.raises(InputError, match="strike' is no usual step, nor a key in which"):
        nestedscr.explain(first, second, tmp_path, steps=["business.strike"])


def test_between_two_seeds_nothing_is_explained(tmp_path):
    steps, _ = steps_between(tmp_path, run(tmp_path), run(tmp_path, {"seed": 2}))
    assert moving(steps) == ["unexplained"]
    assert_step(steps["unexplained"], (0, 0), (0, 0))


def test_files_differ_by_content_and_an_invalid_halfway_config_is_merged(tmp_path):
    def on_curve(name, curve, changes=None):
        write(tmp_path / name, curve, "curve.csv")
        return run(tmp_path, changes, write(tmp_path / name, ON_CURVE))

    first = on_curve("a", CURVE)
    assert moving(steps_between(tmp_path, first, on_curve("b", CURVE))[0]) == []
    longer = on_curve("c", CURVE + "20,3.0%\n", {"business.term": 15})
    steps, stored = steps_between(tmp_path, first, longer, steps=["assumptions", "curve"])
    assert list(steps) == ["assumptions + curve", "unexplained"]
    assert any(
        "assumptions is merged with the next" in each and "curve ends" in each for each in stored.warnings
    )


def test_a_run_of_the_first_release_is_explained_with_its_position(tmp_path):
    old = ROOT / "tests/store/format-1"
    new = run(tmp_path, {"market.equity.volatility": 0.2}, old / "config.yaml")
    with reports():
        done = invoke("explain", old, new.folder, "--out", tmp_path / "why", "--json", "--workers", 1)
    found = json.loads(done.stdout)
    assert [step["name"] for step in found["steps"] if step["keys"]] == ["market"]
    total = found["second"]["position_scr"] - found["first"]["position_scr"]
    assert sum(step["position_scr_change"] for step in found["steps"]) == pytest.approx(total)
    (folder,) = run_folders(tmp_path / "why")
    assert "Solvency ratio, step by step" in (folder / "report.html").read_text("utf-8")
    assert "market.equity.volatility" in invoke("show", folder).stdout


def test_an_interrupted_explanation_resumes_to_the_same_bits(tmp_path):
    first, second = run(tmp_path), run(tmp_path, {"business.strike": 110})
    with pytest.raises(KeyboardInterrupt):
        nestedscr.explain(first, second, tmp_path / "cut", workers=1, progress=After(25_000, interrupt))
    (folder,) = run_folders(tmp_path / "cut")
    whole = nestedscr.explain(first, second, tmp_path, workers=1)
    assert nestedscr.resume(folder).figures("explanation") == whole.figures("explanation")


def test_runs_in_other_units_and_sweeps_are_refused(tmp_path):
    small = {"estimators": [{"method": "nested", "budget": 20_000}]}
    first = run(tmp_path, small | {"unit": "millions"})
    with pytest.raises(InputError, match="`unit` is millions and thousands"):
        nestedscr.explain(first, run(tmp_path, small | {"unit": "thousands"}), tmp_path)
    with pytest.raises(InputError, match="is a sweep"):
        nestedscr.explain(first, run(tmp_path, small | {"sweep": {"grid": {"seed": [1, 2]}}}), tmp_path)
