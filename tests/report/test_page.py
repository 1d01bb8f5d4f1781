"""What a page says."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from nestedscr.cautions import Caution
from nestedscr.report.page import losses
from nestedscr.report.page.charts import Axis, Chart
from nestedscr.report.page.source import MOST_SCENARIOS, Source
from nestedscr.report.page.ticks import make_scale, placed
from nestedscr.report.words.digits import Digits
from nestedscr.workflows.proxy import proxy
from tests.pages import AS_SHOWN, TINY, Read, hard_page, hard_run, put_run, run_giving, whole_page
from tests.running import every_estimator, write

pytestmark = pytest.mark.xdist_group("examples")


@pytest.mark.parametrize(
    ("error", "value", "text"),
    [
        (3.14, 1249.678, "1,249.7"),
        (0.0412, 1246.13456, "1,246.135"),
        (25_255.9, 5_982_437.5, "5,982,000"),
        (2.0, -0.01, "0.0"),
        (0.0, 123_456_789.2, "123,456,789"),
        (1e-15, 50.0, "50.0000"),
        (None, 1249.678, "1,250"),
        (1.0, None, "-"),
    ],
)
def test_digits_follow_the_error(error, value, text):
    assert Digits.of(error, value)(value) == text


def test_the_answer_comes_first_and_without_spurious_digits(tmp_path):
    run = run_giving(
        tmp_path,
        5_982_437.5,
        25_255.9,
        15_682_344.9,
        {"limits.max_scr": 7e6},
        warnings=(Caution("thin_tail", "Mind."),),
    )
    text = Read(whole_page(run)).text
    top = text[: text.index("Where the error comes from")]
    for said in ("5,982,000", "5,932,000 to 6,033,000", "15,682,000", "262.1%", "once in 200 years", "Mind."):
        assert said in top
    assert "5,982,4" not in text
    assert "15,682,3" not in text


@pytest.mark.parametrize(
    ("scr", "error", "own_funds", "said"),
    [
        (10, 1, 20, "Own funds cover it."),
        (10, 1, 11, "it is open whether they cover it"),
        (10, 1, 5, "Own funds do not cover it."),
        (10, 1, -5, "Own funds are negative"),
        (-10, 1, 20, "rise by at least 10.0 in one year, so these risks need no capital."),
        (-1, 1, 20, "rise by at least 1.0 in one year. The true SCR lies between -3.0 and 1.0"),
        (1e-14, 0, 20, "Solvency ratio none"),
        (10, None, 20, "gives no interval"),
    ],
)
def test_the_answer_in_words(tmp_path, scr, error, own_funds, said):
    assert said in Read(whole_page(run_giving(tmp_path, scr, error, own_funds))).text


def test_each_method_shows_its_own_evidence(tmp_path):
    page = Read(whole_page(put_run(tmp_path, {"estimators": every_estimator(40_000)})))
    assert set(page.charts) >= {
        *("The SCR by estimator", "All scenarios", "The tail", "Loss against equity"),
        *("Noise from inner paths", "Survivors", "Allocation of inner paths", "The quantile by round"),
        *("The proxy against fresh paths", "Mean by level", "Variance by level", "Today's risk-free curve"),
    }
    assert page.text.count("Own funds today") >= len(every_estimator(40_000))


def test_an_unknown_estimator_gets_its_notes_tables_and_the_charts_that_fit(tmp_path):
    values = np.random.default_rng(1).normal(size=1000)
    tables = {
        "scenarios": {"spread": values, "loss": 4 * values, "paths": np.full(1000, 8)},
        "strata": {"stratum": np.arange(100), "share": np.full(100, 0.0123)},
        "levels": {"height": np.array([1.5])},
        "validation": {"proxy_loss": np.empty(0), "loss": np.empty(0)},
    }
    extras = {"notes": {"Strata": {"count": 100, "cut": 3.14159}}, "details": {"errors": {"strata": 1.0}}}
    page = Read(whole_page(run_giving(tmp_path, tables=tables, **extras)))
    assert {"Loss against spread", "Allocation of inner paths"} <= set(page.charts)
    for said in ("Count 100 Cut 3.1 ", "Stratum Share 0 0.0123", "The first 40 of 100 rows", "Height 1.5"):
        assert said in page.text


def loss_charts(run):
    blocks = list(losses.distribution(Source(run)))
    return blocks[0].text, *(block for block in blocks if isinstance(block, Chart))


def assert_standard_normal(histogram, tail, share):
    body, beyond, _ = histogram.marks
    assert beyond.x[0] == body.x[-1] == pytest.approx(norm.ppf(0.995))
    assert body.y == pytest.approx(np.diff(norm.cdf(body.x)), abs=0.04 * share)
    curve = tail.marks[0]
    assert np.interp(2.0, curve.x[::-1], curve.y[::-1]) == pytest.approx(norm.sf(2.0), rel=share)


def test_weights_count(tmp_path):
    even = np.linspace(-6, 6, 20_001)
    tables = {"scenarios": {"loss": even, "weight": norm.pdf(even)}}
    text, histogram, tail = loss_charts(run_giving(tmp_path, norm.ppf(0.995), tables=tables))
    assert "each with its weight" in text
    assert_standard_normal(histogram, tail, 0.01)


def test_of_millions_of_scenarios_a_sample_is_read_and_the_page_says_so(tmp_path):
    tables = {"scenarios": {"loss": np.random.default_rng(3).normal(size=2 * MOST_SCENARIOS)}}
    text, histogram, tail = loss_charts(run_giving(tmp_path, norm.ppf(0.995), tables=tables))
    assert "a sample of 524,288 of the 1,048,576" in text
    assert_standard_normal(histogram, tail, 0.032)  # The share beyond 2 has a standard error of 0.9%.


def test_another_systems_scenarios_are_sampled_throughout_and_a_factor_is_never_a_weight(tmp_path):
    write(tmp_path, "term,coefficient\n1,100\nweight,-50\n", "proxy.csv")
    rising = np.linspace(0, 1, 4000)
    write(
        tmp_path, "\n".join(["scenario,weight", *map("{0[0]},{0[1]}".format, enumerate(rising))]), "outer.csv"
    )
    files = {name: {"file": tmp_path / f"{name}.csv"} for name in ("proxy", "outer")}
    source = Source(run := proxy(files | {"own_funds": 80}, tmp_path))
    assert "Loss against weight" in Read(whole_page(run)).charts
    assert source.scenarios.weights == pytest.approx(np.full(4000, 1 / 4000))
    sample = source.sample("tables/proxy/scenarios", ["weight"], 400)["weight"]
    assert sample.mean() == pytest.approx(0.5, abs=3.5 * (12 * 400) ** -0.5)


def test_names_stay_text():
    page = Read(hard_page("hostile"))
    assert page.text.count(AS_SHOWN) >= 10
    assert f"Loss against {AS_SHOWN}" in page.charts
    assert not re.search("[\u202e\x1b]", hard_page("hostile"))
    assert not {tag for tag, _ in page.tags} & {"script", "img", "iframe", "object"}
    assert hard_page("hostile").count("</svg>") == len(page.charts)
    assert "<i>$x^$" in Read(hard_page("proxy-without-scr")).text


def test_a_page_points_nowhere_else_and_its_ids_are_its_own():
    html = hard_page("billions")
    tags = [attributes for _, attributes in Read(html).tags]
    ids = [attributes["id"] for attributes in tags if "id" in attributes]
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', html)) <= set(ids)
    assert not re.search(r"https?:|src=|@import", html)


def test_a_sweep_is_drawn_as_curves_and_opens_with_its_first_points_own_level():
    page = Read(hard_page("grid"))
    assert {"SCR against business.strike", "SCR against level"} <= set(page.charts)
    assert "SCR at 90%" in page.text
    assert "again, level = 0.99" in page.text
    assert "The SCR by point" in Read(hard_page("swept-methods")).charts


def test_a_long_study_is_cut_and_says_so(tmp_path):
    overrides = {
        "estimators": [TINY],
        "sweep": {"grid": {"business.strike": [*range(50, 52)]}},
        "repeats": 101,
    }
    page = Read(whole_page(run_giving(tmp_path, overrides=overrides | {"limits.max_scr": 1})))
    assert "The first 100 of 101 repeats" in page.text
    assert "The first 10 of 202 are shown" in page.text


def test_the_capital_tree_has_every_charge_that_is_modelled():
    text, capital = Read(hard_page("billions")).text, hard_run("billions").figures("capital")
    for position in capital["positions"]:
        if position["estimator"]:
            assert f"{position['solvency_ratio']:.1%} under the {position['rules']} rules" in text
        for row in position["charges"].values():
            if row["charge"] and row["standard_error"] > 1e-5 * row["charge"]:
                assert Digits.of(row["standard_error"], row["charge"])(row["charge"]) in text
    assert "Not modelled:" in text


@pytest.mark.parametrize(
    ("name", "said", "chart"),
    [
        ("no-risk", "Every scenario has the same loss", "Today's risk-free curve"),
        ("negative", "these risks need no capital", "The tail"),
        ("failed-check", "The check Failed", "Mean discounted risk-free bonds = price"),
        ("histories", "Kolmogorov-Smirnov", "Back-test"),
        ("proxy-without-scr", "a proxy but no SCR", "The proxy against the other system"),
    ],
)
def test_other_kinds_of_page(name, said, chart):
    page = Read(hard_page(name))
    assert said in page.text
    assert chart in page.charts


@given(
    st.lists(st.floats(-1e18, 1e18) | st.none(), max_size=3),
    st.sampled_from(["number", "percent", "whole"]),
    st.booleans(),
)
def test_any_values_get_an_axis_that_holds_them_with_distinct_labels(values, style, log):
    axis = Axis("x", style, log)
    places = placed(axis, values)
    scale = make_scale(axis, places, 48, upright=False)
    assert scale.low < scale.high
    assert all(scale.low <= place <= scale.high for place in places[~np.isnan(places)])
    assert len(set(scale.labels)) == len(scale.labels)


def test_each_risk_gets_a_chart_before_any_gets_a_second(tmp_path):
    # The loss follows the short rate and the cash, which are of one risk, far more closely than equity.
    rate, noise, equity = np.random.default_rng(1).normal(size=(3, 4000))
    scenarios = {"rate": rate, "cash_growth": rate + noise / 10, "equity": equity, "loss": 4 * rate + equity}
    rates = {"model": "vasicek", "initial": 0.02, "speed": 0.1, "mean": 0.03, "volatility": 0.01}
    run = run_giving(tmp_path, overrides={"market.rates": rates}, tables={"scenarios": scenarios})
    charts = [title for title in Read(whole_page(run)).charts if title.startswith("Loss against")]
    assert len(charts) == 3 and charts[1] == "Loss against equity"
