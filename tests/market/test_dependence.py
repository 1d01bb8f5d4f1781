"""One-year risks, their correlations and the copula, and the markets that are refused."""

import math
import re

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from tests.many_risks import (
    CREDIT,
    DEFAULTS,
    EQUITY,
    EVERY_RISK,
    INFLATION,
    RATES,
    assert_mean,
    economy_of,
    first_year,
    years_of,
)

SCORE = {"model": "custom", "normal": 1}
STUDENT = {"model": "student_t", "degrees_of_freedom": 4}
Z = stats.norm.ppf


@pytest.mark.parametrize("copula", [None, STUDENT])
def test_each_one_year_risk_has_its_stated_margin(copula):
    market = first_year(economy_of(**EVERY_RISK | {"copula": copula}))
    beyond_last_point = 6 * (Z(0.999) - Z(0.8)) / (Z(0.995) - Z(0.8))
    for name, probability, value in [
        ("usd", 0.005, math.exp(0.1 * Z(0.005) - 0.005)),
        ("equity_volatility", 0.995, math.exp(0.15 * Z(0.995) - 0.15**2 / 2)),
        ("mortality", 0.5, math.exp(-(0.05**2) / 2)),
        ("longevity", 0.02, 0.004 * Z(0.02)),
        ("pandemic", 0.9, 0),
        ("pandemic", 0.995, 0.0015),
        ("lapses", 0.9, math.exp(0.2 * Z(0.9) - 0.02)),
        ("mass_lapse", 0.98, 0.2 * (Z(0.98) - Z(0.95)) / (Z(0.995) - Z(0.95))),
        ("expenses", 0.99, 1 + 0.04 * Z(0.99)),
        ("operational", 0.999, beyond_last_point),
    ]:
        assert_mean(market.level(name) <= value, probability)
    assert market.level("operational").min() == 0


def test_a_value_is_held_within_its_range():
    risks = {
        "wave": {"model": "mass_lapse", "normal": 0.9},
        "costs": {"model": "expense_level", "normal": 0.9},
    }
    market = first_year(economy_of(risks=risks), 2000)
    assert (market.level("wave").min(), market.level("wave").max(), market.level("costs").min()) == (0, 1, 0)


@pytest.mark.parametrize("freedom", [1.5, 4, 30])
def test_joint_tails_match_the_multivariate_t(freedom):
    shape = [[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]]
    economy = economy_of(
        "flat",
        risks={"a": SCORE, "b": SCORE},
        correlations={"a": {"equity": 0.5, "b": -0.3}},
        copula=STUDENT | {"degrees_of_freedom": freedom},
    )
    market = first_year(economy, 1_000_000)
    scores = [
        (np.log(market.equity_growth) - 0.06 + 0.18**2 / 2) / 0.18,
        market.level("a"),
        market.level("b"),
    ]
    for levels in [(0.01, 0.01, 1 - 1e-12), (0.02, 1 - 1e-12, 0.02), (0.1, 0.05, 0.2)]:
        joint = stats.multivariate_t(shape=shape, df=freedom)
        expected = joint.cdf(stats.t.ppf(levels, freedom), maxpts=200_000, random_state=1)
        is_below = np.all([score < Z(level) for score, level in zip(scores, levels, strict=True)], axis=0)
        assert abs(is_below.mean() - expected) < 4 * math.sqrt(expected / is_below.size) + 1e-5


def test_the_copulas_tables_agree_with_its_formula():
    economy = economy_of("flat", risks={"a": SCORE}, copula=STUDENT)
    normals = np.random.default_rng(1).uniform(-5, 5, (3, 5000)).astype(np.float32)
    students = normals[1] / np.sqrt(stats.chi2.isf(stats.norm.cdf(normals[2].astype(float)), 4) / 4)
    expected = np.sign(students) * stats.norm.isf(stats.t.sf(np.abs(students), 4))
    np.testing.assert_allclose(economy.scores(normals)[1], expected, atol=2e-5)


@pytest.mark.parametrize("rates", ["hull_white", "g2"])
def test_both_layouts_give_a_year_the_same_covariance(rates):
    """Shocks are linear in the draws, so unit draws give their exact loadings."""
    risks = {"cpi": INFLATION | {"speed": 3}, "other": INFLATION, "property": EQUITY}
    correlations = {
        "rates": {"cpi": 0.3, "equity": 0.2, "other": -0.1},
        "cpi": {"other": 0.5, "property": 0.3},
    }
    economy = economy_of(rates, risks=risks, correlations=correlations)
    found = []
    for layout in (economy.valuation_year, economy.real_world_year):
        draws = layout.dependent(np.eye(layout.draws, dtype=np.float32))
        loadings = np.vstack(
            [wiring.loadings @ draws[list(wiring.rows)] for wiring in layout.wirings.values()]
        )
        found.append(loadings @ loadings.T)
    sizes = np.sqrt(np.diag(found[0]))
    np.testing.assert_allclose(*(each / np.outer(sizes, sizes) for each in found), atol=1e-6)


def test_life_risks_compound_keep_their_values_and_may_be_confined_to_a_fund():
    level, wave = {"model": "mortality_level", "lognormal": 0.1}, {"model": "mass_lapse", "normal": 0.2}
    risks = {"all": level, "own": level | {"funds": ["term"]}, "wave": wave, "run": wave}
    risks |= {
        "trend": {"model": "mortality_trend", "normal": 0.01},
        "flu": {"model": "catastrophe", "normal": 0.01},
    }
    for market, _ in years_of(economy_of(risks=risks), 3, 50, real_world_first=True):
        shared = market.level("all") * np.exp(-market.level("trend") * market.year)
        np.testing.assert_allclose(market.for_fund("savings").life.mortality_factor, shared)
        np.testing.assert_allclose(
            market.for_fund("term").life.mortality_factor, shared * market.level("own")
        )
        stay = (1 - market.level("wave")) * (1 - market.level("run"))
        np.testing.assert_allclose(market.life.mass_lapse, (1 - stay) * (market.year == 1), atol=1e-15)
        np.testing.assert_allclose(market.life.extra_deaths, market.level("flu") * (market.year == 1))
        assert market.life.lapse_factor == 1
    ((today, _),) = years_of(economy_of(risks=risks), 1, 5)
    assert (today.life.mortality_factor, today.life.mass_lapse) == (1, 0)


def test_a_matrix_in_a_file_equals_its_pairs(tmp_path):
    text = ";Mass lapse;Rates 1;Rates 2;Equity\nMass lapse;100%\nRates 1;20%;100%\nRates 2;10%;-50%;100%\n"
    (tmp_path / "matrix.csv").write_text(text + "Equity;-30%;0;25%;100%\n")
    risks = {"mass_lapse": SCORE, "left_out": SCORE}
    pairs = {"rates": {"mass_lapse": [0.2, 0.1], "equity": [0, 0.25]}, "equity": {"mass_lapse": -0.3}}
    from_file = economy_of("g2", risks=risks, correlations={"file": tmp_path / "matrix.csv"})
    assert np.array_equal(
        from_file.dependence.matrix, economy_of("g2", risks=risks, correlations=pairs).dependence.matrix
    )
    with pytest.raises(ValidationError, match="the matrix names 'Mass lapse', which is no risk"):
        economy_of("g2", correlations={"file": tmp_path / "matrix.csv"})


@pytest.mark.parametrize("others", [0, 60])
def test_an_impossible_matrix_names_its_few_risks_and_the_values_that_it_offers_are_valid(others):
    risks = dict.fromkeys(["a", "b", "c", *(f"x{number}" for number in range(others))], SCORE)
    pairs = {"a": {"b": 0.9, "c": 0.9}, "b": {"c": -0.5}}
    pairs |= {f"x{number}": {f"x{number + 1}": 0.3} for number in range(others - 1)}
    with pytest.raises(ValidationError, match="correlations of a, b and c are impossible") as refusal:
        economy_of(risks=risks, correlations=pairs)
    offered = re.findall(r"(\w+) with (\w+): (\S+), in place of", str(refusal.value))
    assert len(offered) == 3
    for first, second, value in offered:
        assert abs(float(value) - pairs[first][second]) < 0.35
        pairs[first][second] = float(value)
    economy_of(risks=risks, correlations=pairs)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"correlations": {"equity": {"gold": 0.1}}}, "no risk 'gold'; it has equity, rates"),
        ({"correlations": {"equity": {"rates": 0.1}, "rates": {"equity": 0.2}}}, "as another value"),
        ({"correlations": {"equity": {"rates": 0.1}}, "correlation": 0.1}, "keep one"),
        ({"risks": {f"r{number}": SCORE for number in range(501)}}, "501 risks, .* at most 500"),
        ({"risks": {"a": {"model": "loss", "quantiles": {0.9: 5, 0.99: 4}}}}, "quantiles cannot fall"),
        ({"risks": {"a": {"model": "loss", "quantiles": {0: 0, 0.99: 4}}}}, "strictly between"),
        ({"risks": {"a": {"model": "loss"}}}, "exactly one of lognormal, normal and quantiles"),
        ({"risks": {"a": {"model": "catastrophe", "lognormal": 0.1}}}, "is 0 when nothing happens"),
        ({"risks": {"a": {"model": "mass_lapse", "quantiles": {0.9: 0, 0.99: 20}}}}, "if you mean 20%"),
        ({"risks": {"a": {"model": "currency", "quantiles": {0.01: -0.25, 0.5: 0}}}}, "write 0.8 for a fall"),
        ({"risks": {"equity": EQUITY}}, "already means something else"),
        ({"risks": {"cpi": INFLATION, "cpi_rate": SCORE}}, "another risk has a column of this name"),
        ({"risks": {"a": RATES["flat"]}}, "does not match any of the expected tags"),
        ({"risks": {"a": EQUITY | {"volatility": {5: 0.2}}}}, "starts at year 1"),
        ({"risks": {"a": {"model": "volatility_level", "of": "gold", "lognormal": 0.1}}}, "no risk 'gold'"),
        (
            {"rates": "cir", "risks": {"a": {"model": "volatility_level", "of": "rates", "normal": 0.1}}},
            "neither",
        ),
        ({"risks": {"corporate": CREDIT, "a": DEFAULTS | {"probabilities": {"AA": 0.1}}}}, "BBB has none"),
        ({"risks": {"corporate": CREDIT, "a": DEFAULTS | {"probabilities": {"B": 0.1}}}}, "no rating 'B'"),
        ({"risks": {"corporate": CREDIT}, "correlations": {"rates": {"corporate": 1}}}, "with rates alone"),
    ],
)
def test_an_impossible_market_is_refused_with_its_cause(keys, message):
    with pytest.raises(ValidationError, match=message):
        economy_of(**keys)
