"""Variable annuities and savings funds against their reference values, and on whole books."""

import numpy as np

from nestedscr.business.base import LifeStress
from nestedscr.estimators.auto import Auto
from nestedscr.estimators.nested import Nested
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan
from tests import book_cases
from tests.book_cases import OWN_FUNDS_ERRORS, SAVINGS, SAVINGS_MARKET, THESIS_MARKET, cohort_book, joined
from tests.cases import black_scholes
from tests.verify.figures import agrees, coverage, estimates, measured, near, shared_folder, within

CASES = {"variable_annuity": book_cases.variable_annuity, "savings_fund": book_cases.savings_fund}


def _once(estimator, model):
    return next(estimates(estimator, model, 1))


def check_reference_values():
    for name, make in CASES.items():
        case, label = make(shared_folder()), name.replace("_", " ")
        found = _once(Auto(budget=1_500_000), case.projection())
        errors = found.details["errors"]["time_zero"], OWN_FUNDS_ERRORS[name]
        yield agrees(f"{label}: own funds", found.own_funds, case.own_funds, *errors)
        yield agrees(
            f"{label}: SCR less bias", found.scr - found.bias, case.scr, found.standard_error, case.error
        )
        yield measured(f"{label}: its standard error", found.standard_error)


def check_mortality_stresses():
    """The references are rounded to thousands."""
    case = book_cases.variable_annuity(shared_folder())
    business = case.projection().business

    def own_funds(factor):
        model = joined(case.market, business.under_stress(LifeStress("mortality", factor), None))
        plan = Plan(np.ones(model.term), True, brownian_directions(model.shape(today=True)))
        return float(Simulation(model, 1).value_today(2**17, "stress", plan).mean[0])

    yield near("variable annuity: cost of mortality +15%", own_funds(1) - own_funds(1.15), 130_000, 0.01)
    yield near("variable annuity: gain from mortality -20%", own_funds(0.8) - own_funds(1), 178_000, 0.01)


def _coverage(name):
    case, label = CASES[name](shared_folder()), f"{name.replace('_', ' ')}, auto on 40,000 paths"
    return coverage(label, Auto(budget=40_000), case.projection(), case.scr, case.error, seeds=200, most=1)


def check_annuity_coverage():
    yield _coverage("variable_annuity")


def check_savings_coverage():
    yield _coverage("savings_fund")


def check_fifty_cohorts():
    """On a two-factor model fitted to EIOPA's curve, where no reference value exists."""
    curve = {
        "file": shared_folder() / "data/curves/EIOPA_RFR_20251231_Term_Structures.xlsx",
        "region": "Euro",
    }
    rates = {
        "model": "g2",
        "curve": curve | {"volatility_adjustment": False},
        "speeds": [0.5, 0.05],
        "volatilities": [0.01, 0.008],
        "factor_correlation": -0.6,
    }
    market = {"rates": rates, "equity": black_scholes(0.06, 0.2)}
    model = joined(market, SAVINGS | {"policies": cohort_book(50)})
    auto = _once(Auto(), model)
    sizes = {"outer": 100_000, "inner": 64, "time_zero": 200_000}
    nested = _once(Nested(**sizes, antithetic=True, jackknife=2, valuation="yearly_controls"), model)
    yield measured("50 cohorts on g2: auto's standard error", auto.standard_error)
    yield within(
        "50 cohorts on g2: nested's standard error over its SCR",
        nested.standard_error / nested.scr,
        high=0.02,
    )
    yield agrees(
        "50 cohorts on g2: auto against jackknifed nested",
        auto.scr - auto.bias,
        nested.scr - nested.bias,
        auto.standard_error,
        nested.standard_error,
    )


def check_published_books():
    for name, business in book_cases.real_books(shared_folder()).items():
        market = THESIS_MARKET if business["model"] == "variable_annuity" else SAVINGS_MARKET
        found = _once(Auto(tolerance=0.005), joined(market, business))
        yield within(f"{name}: SCR", found.scr, low=0)
        yield within(f"{name}: standard error over the SCR", found.standard_error / found.scr, high=0.005)
