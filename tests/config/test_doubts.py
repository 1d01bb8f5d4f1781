import pytest

import nestedscr
from nestedscr.config.loading import load
from nestedscr.config.plan import make_plan
from nestedscr.config.run_config import RunConfig
from tests.running import ON_CURVE, PUT, invoke, write

TYPED_CURVE = ON_CURVE.replace("{file: curve.csv}", "{rates: {1: 0.25, 10: 2%}}")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (PUT.replace("rate: 2%", "rate: 0.25"), "line 3: market.rates.rate: 0.25 is read as 25% a year"),
        (TYPED_CURVE, "line 3: market.rates.curve.rates.1: 0.25 is read as 25%"),
        (
            PUT.replace("cash: 50", "cash: 50.000"),
            "line 10: business.cash: 50.000 is read as 50; for thousands",
        ),
        (PUT.replace("cash: 50", "cash: 50%"), "business.cash: this is an amount, not a share"),
        (PUT + "limits: {max_scr: 1500%}", "limits.max_scr: this is an amount"),
        (PUT + "sweep: {grid: {market.rates.rate: [1%, 0.2]}}", "market.rates.rate: 0.2 is read as 20%"),
    ],
)
def test_a_number_that_was_probably_meant_otherwise_gets_a_warning(tmp_path, text, warning):
    config = write(tmp_path, text)
    (stored,) = [each for each in nestedscr.run(config, tmp_path).warnings if "is read as" in each]
    assert warning in stored
    assert "is read as" in " ".join(invoke("validate", config).stdout.split())


@pytest.mark.parametrize(
    ("command", "out", "text"),
    [
        (("check", "--paths", "10000", "--no-report"), "runs", PUT),
        (("scenarios", "--paths", "2"), "paths.csv", PUT),
        (("trace",), "trace.csv", PUT),
        (("proxy", "--no-report"), "runs", PUT.split("business:")[0] + "generate: {fitting: 64}"),
    ],
)
def test_every_command_gives_the_warning(tmp_path, command, out, text):
    config = write(tmp_path, text.replace("rate: 2%", "rate: 0.25"))
    result = invoke(*command, config, "--out", tmp_path / out)
    assert result.exit_code == 0
    assert "0.25 is read as 25% a year" in " ".join(result.output.split())


def test_plain_numbers_get_none(tmp_path):
    text = PUT.replace("rate: 2%", "rate: 25%").replace("30%", "0.300").replace("cash: 50", "cash: 50.125")
    assert "is read as" not in " ".join(invoke("validate", write(tmp_path, text)).stdout.split())


def test_a_share_without_its_percent_sign_cannot_switch_a_gate_off(tmp_path):
    config = write(tmp_path, PUT + "limits: {max_relative_error: 0.5}")
    for result in (invoke("validate", config), invoke("compare", "a", "b", "--tolerance", "0.5")):
        assert result.exit_code == 2
        assert "0.5%" in result.stderr


SHORT_TABLE = "age,qx\n60,0.01\n61,0.01\n62,0.01\n63,0.01\n64,0.01\n"
FUND = """\
market:
  rates: {model: flat, rate: 2%}
  equity: {model: black_scholes, drift: 5%, volatility: 20%}
business:
  model: savings_fund
  assets: {equity: 20, cash: 100}
  profit_share: 80%
  mortality: {file: table.csv}
  policies: [{age: 60, term: 3, account: 100, guarantee: 1%}]
estimators: [{method: nested, outer: 1000, inner: 4, time_zero: 1000}]
report: false
"""
TERM = "business.policies.0.term"


def swept_fund(folder, sweep, term=3):
    """Its life table is too short for a term of 10 or more."""
    write(folder, SHORT_TABLE, "table.csv")
    return write(folder, FUND.replace("term: 3", f"term: {term}") + f"sweep: {sweep}")


def test_a_warning_of_the_business_at_a_swept_point_reaches_the_user(tmp_path):
    config = swept_fund(tmp_path, {"one_at_a_time": {TERM: [2, 10]}})
    (stored,) = [each for each in nestedscr.run(config, tmp_path).warnings if "outlive" in each]
    assert stored.endswith(f"is the table complete? (at {TERM}=10)")
    assert stored in " ".join(invoke("validate", config).stdout.split())


@pytest.mark.parametrize(
    ("term", "sweep", "endings"),
    [
        (3, {"grid": {TERM: [10, 2, 11]}}, [f"(at {TERM}=10; {TERM}=11)"]),
        (3, {"grid": {TERM: [2, *range(10, 17)]}}, [f"{TERM}=13; {TERM}=14; and 2 more points)"]),
        (10, {"one_at_a_time": {TERM: [2]}}, ["(at the config as it stands)"]),
        (10, {"grid": {"seed": [1, 2]}}, ["(at every sweep point)"]),
        (10, {"grid": {TERM: [2, 3]}}, []),
        (3, {"grid": {"market.rates.rate": [0.01, 0.2]}}, ["to be clear (at market.rates.rate=0.2)"]),
    ],
)
def test_a_warning_is_given_once_with_the_points_where_it_holds(tmp_path, term, sweep, endings):
    warnings = make_plan(load(RunConfig, swept_fund(tmp_path, sweep, term), ())).warnings()
    assert len(warnings) == len(endings)
    assert all(map(str.endswith, warnings, endings))
