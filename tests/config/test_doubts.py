import pytest

import nestedscr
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


def test_plain_numbers_get_none(tmp_path):
    text = PUT.replace("rate: 2%", "rate: 25%").replace("30%", "0.300").replace("cash: 50", "cash: 50.125")
    assert "is read as" not in " ".join(invoke("validate", write(tmp_path, text)).stdout.split())


def test_a_share_without_its_percent_sign_cannot_switch_a_gate_off(tmp_path):
    config = write(tmp_path, PUT + "limits: {max_relative_error: 0.5}")
    for result in (invoke("validate", config), invoke("compare", "a", "b", "--tolerance", "0.5")):
        assert result.exit_code == 2
        assert "0.5%" in result.stderr
