"""A grouped book: what it keeps of the full one, and that the full book's correction undoes the rest."""

import math
from functools import cache

import numpy as np
import pytest
from pydantic import ValidationError

from nestedscr.business.base import LifeStress
from nestedscr.estimators.auto import Auto
from nestedscr.estimators.base import Target
from nestedscr.market.shock import Shock
from nestedscr.simulation.breakdown import breakdown
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan
from tests.book_cases import joined, noise_from_today
from tests.fund_cases import MARKET
from tests.large_books import PLAIN_MARKET, annuities, lumpy_annuities, non_profit, savings, with_profits

GROUPS = {"grouping": 40}
BUSINESSES = {
    "annuities": annuities(300, 6) | GROUPS,
    "savings": savings(300, 6) | GROUPS,
    "with_profits": with_profits(300, 6) | GROUPS,
    "non_profit": non_profit(40) | GROUPS,
    "company": {
        "model": "company",
        "funds": {"large": with_profits(300, 6) | GROUPS, "small": non_profit(1)},
    },
}


@cache
def _model(name):
    return joined(MARKET, BUSINESSES[name])


def _values(model):
    return model.values(noise_from_today(model), np.zeros(model.term))


@pytest.mark.parametrize("name", BUSINESSES)
def test_the_grouped_book_is_close_on_every_path(name):
    full = _model(name)
    grouped = full.grouped()
    assert grouped.model_points == 40 + (7 if name == "company" else 0)
    assert grouped.assets == pytest.approx(full.assets, rel=1e-12)
    assert np.abs(_values(grouped) - _values(full)).max() < 0.02 * _values(full).std()


@pytest.mark.parametrize("name", BUSINESSES)
@pytest.mark.parametrize(
    "stress",
    [LifeStress("mortality", 1.5), LifeStress("lapse", 1.5), LifeStress("lapse", mass_lapse=0.4)],
    ids=["mortality", "lapse", "mass"],
)
def test_a_stress_on_some_policies_acts_on_the_groups_as_on_the_book(name, stress):
    full = _model(name)
    chosen = np.random.default_rng(0).random(full.model_points) < 0.4
    stressed = Projection(full.economy.market, full.business.under_stress(stress, chosen))
    effect = _values(stressed) - _values(full)
    on_groups = _values(stressed.grouped()) - _values(full.grouped())
    assert np.linalg.norm(on_groups - effect) < 0.1 * np.linalg.norm(effect)


def test_the_groups_take_the_markets_shock():
    full = _model("annuities")
    shocked = Projection(full.economy.market, full.business, Shock({"equity": -0.39}))
    assert shocked.grouped().assets == pytest.approx(shocked.assets, rel=1e-12)
    assert shocked.assets < 0.9 * full.assets


def test_policies_that_differ_only_in_size_and_age_merge_without_error():
    policies = [
        {"age": age, "term": 30, "count": count, "premium": premium}
        for age, count, premium in ((40, 3, 100), (70, 1, 900), (99, 2, 50), (55, 0, 70))
    ]
    full = joined(PLAIN_MARKET, annuities(1) | {"policies": policies, "grouping": 1})
    assert full.grouped().model_points == 1
    assert _values(full.grouped()) == pytest.approx(_values(full), rel=1e-10)


def test_grouping_starts_where_it_pays_and_can_be_turned_off():
    large = annuities(4000, 6)
    model = joined(PLAIN_MARKET, large)
    assert model.grouped().model_points == 1000
    assert model.business.summary()["Grouping"].startswith("1,000 groups")
    pooled_already = large | {"lapses": {"base": 0.04}}
    for business in (
        annuities(2000, 6),
        pooled_already,
        large | {"grouping": False},
        annuities(30, 6) | GROUPS,
    ):
        model = joined(PLAIN_MARKET, business)
        assert model.grouped() is None
        assert "Grouping" not in model.business.summary()


@pytest.mark.parametrize("given", [0, -3, 2.5, "many", [1], None])
def test_a_bad_number_of_groups_is_refused(given):
    with pytest.raises(ValidationError, match="expected auto, off, or a whole number of groups"):
        joined(PLAIN_MARKET, lumpy_annuities(given))


def _valued(model, paths=2**14, **keys):
    simulation = Simulation(model, 1)
    plan = Plan(np.zeros(model.term), directions=brownian_directions(model.shape(today=True)), scramblings=32)
    return breakdown(simulation, paths, "today", plan, **keys), simulation.paths


def test_a_valuation_is_corrected_to_the_full_books():
    model = joined(PLAIN_MARKET, lumpy_annuities(2))
    (corrected, paths), (grouped, _) = _valued(model), _valued(model.grouped())
    full, _ = _valued(joined(PLAIN_MARKET, lumpy_annuities("off")))
    assert paths == 2**14 + 2 * 256
    for figure in (lambda one: one.own_funds, lambda one: one.parts["accumulation_guarantee"]):
        error = figure(corrected).standard_error
        assert abs(figure(corrected).mean - figure(full).mean) < 3.5 * error
        assert abs(figure(grouped).mean - figure(full).mean) > 10 * error
    assert corrected.own_funds.standard_error > 2 * grouped.own_funds.standard_error


def test_flows_by_policy_come_from_the_full_book():
    found, paths = _valued(joined(PLAIN_MARKET, lumpy_annuities(2)), 2048, by_policy=True)
    assert (paths, found.policies.mean.size) == (2048, 60)


def _estimate(model, thresholds=(), **size):
    simulation = Simulation(model, 1)
    found = Auto(**size).estimate(simulation, Target(thresholds=thresholds))
    assert sum(found.details["paths"].values()) == simulation.paths <= size.get("budget", math.inf)
    return found


def test_auto_is_corrected_to_the_full_books_figures():
    model = joined(PLAIN_MARKET, lumpy_annuities(2))
    corrected, grouped, full = (
        _estimate(each, budget=60_000)
        for each in (model, model.grouped(), joined(PLAIN_MARKET, lumpy_annuities("off")))
    )
    errors = {
        "scr": lambda one: one.standard_error,
        "own_funds": lambda one: one.own_funds_standard_error,
        "expected_shortfall": lambda one: one.details["expected_shortfall_error"],
    }
    for name, error_of in errors.items():
        error = math.hypot(error_of(corrected), error_of(full))
        assert abs(getattr(corrected, name) - getattr(full, name)) < 3.5 * error
        assert abs(getattr(grouped, name) - getattr(full, name)) > 7 * error
    assert math.hypot(*corrected.details["errors"].values()) == pytest.approx(corrected.standard_error)
    assert corrected.ci_high - corrected.ci_low > 3.9 * corrected.standard_error
    assert corrected.details["grouping"]["groups"] == 2
    assert "grouping" not in full.details


def test_auto_turns_to_the_full_book_where_the_groups_do_not_pay():
    found = _estimate(joined(PLAIN_MARKET, lumpy_annuities(2)), tolerance=0.001)
    assert found.details["tolerance_met"]
    assert "grouping" not in found.details


def test_thresholds_take_the_full_book():
    assert (
        "grouping" not in _estimate(joined(PLAIN_MARKET, lumpy_annuities(2)), (20.0,), budget=20_000).details
    )
