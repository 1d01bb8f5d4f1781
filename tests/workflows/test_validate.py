"""`validate` takes every kind of config that some command takes."""

import pytest

from tests.running import CURVE, ON_CURVE, PUT, invoke, write

MARKET = PUT.partition("business:")[0]
PROXY = "fitting: {scenarios: in.csv, results: out.csv}\nbasis: [a]\n"


def validated(folder, text, code=0):
    write(folder, CURVE, "curve.csv")
    write(folder, "scenario,a\n1,0\n2,1\n3,2\n4,3\n", "in.csv")
    write(folder, "Run 7\n\nscenario;nav\n1;1,5\n2;2,5\n3;3,5\n4;4,5\nMoyenne;3\n", "out.csv")
    result = invoke("validate", write(folder, text))
    assert result.exit_code == code, result.output
    return " ".join(result.output.split())


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        (ON_CURVE.partition("business:")[0], ["check, scenarios and proxy", "Hull-White", "curve.csv"]),
        (MARKET + "generate: {fitting: 64, outer: 1024}", ["For proxy", "fitting_scenarios.csv, 64 rows"]),
        (MARKET + "level: 99%", ["For proxy", "Level 99%"]),
        ("factors: {a: [0, 1]}", ["For proxy", "outer_scenarios.csv"]),
        (PROXY, ["decimal comma", "Own funds B ('nav')", "row 1 ('Run 7'); row 8 ('Moyenne')", "Warnings"]),
    ],
    ids=["market", "proxy on a market", "proxy by its level", "proxy on factors", "proxy on files"],
)
def test_a_config_is_known_by_its_keys_and_nothing_is_stored(tmp_path, monkeypatch, text, facts):
    monkeypatch.chdir(tmp_path)
    printed = validated(tmp_path, text)
    assert [fact for fact in facts if fact not in printed] == []
    assert {path.name for path in tmp_path.iterdir()} == {"curve.csv", "in.csv", "out.csv", "put.yaml"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MARKET.replace("30%", "30"), "line 4: market.equity.volatility"),
        (MARKET + "busines: {model: written_put}", "did you mean business"),
        (MARKET + "estimators: [{method: auto}]", "business: missing"),
        (MARKET + "generat: {fitting: 64}", "did you mean generate"),
        (PUT + "own_funds: 5", "own_funds: unknown key"),
        (PROXY.replace("[a]", "[b]"), "unknown name 'b'"),
        (PROXY.replace("out.csv", "curve.csv"), "line 1: fitting.results.key_column"),
    ],
)
def test_it_refuses_what_the_command_would(tmp_path, text, message):
    assert message in validated(tmp_path, text, 2)


def test_a_doubtful_rate_in_a_market_is_warned_of(tmp_path):
    assert "0.25 is read as 25%" in validated(tmp_path, MARKET.replace("rate: 2%", "rate: 0.25"))
