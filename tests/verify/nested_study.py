"""The study of Bauer, Reuss and Singer (2012) at 97.5 million paths: allocation, bias and intervals."""

import math

import numpy as np

from nestedscr.estimators.base import Target
from nestedscr.estimators.conservative import conservative_interval
from nestedscr.estimators.losses import Losses, OwnFundsToday, value_scenarios
from nestedscr.estimators.nested import Nested
from nestedscr.estimators.quantiles import fit_tail, noise_bias
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.screening.elimination import screen
from nestedscr.numerics.moments import Moments
from nestedscr.simulation.simulation import Simulation
from tests.cases import BASE
from tests.verify.figures import agrees, estimates, measured, near, within

BUDGET = 97_500_000
TIME_ZERO = 1_500_000
SEEDS = 10
NINETY = Target(confidence=0.9)
BIAS = {600: 1.4, 300: 2.9, 150: 5.7, 64: 13.2}
SCREENED_OUT = {50: 80, 100: 92, 150: 95, 200: 96, 250: 97}


class Sample:
    """A seed's scenarios and own funds today, with the streams that `Nested` uses."""

    def __init__(self, seed, outer, time_zero):
        self.simulation = Simulation(BASE.projection(), seed)
        plans = Nested(budget=BUDGET).plans(self.simulation)
        self.plan = plans.inner
        self.today = OwnFundsToday.value(self.simulation, time_zero, plans.today)
        self.scenarios = self.simulation.scenarios(outer, "outer")
        self.known = self.simulation.describe(self.scenarios).known

    def losses(self, rest, rows=slice(None)):
        return Losses.of(self.today, self.simulation.model.discount, self.known[rows], rest)

    def sobol_losses(self, paths, rows=slice(None)):
        plan = Nested(budget=BUDGET, sampling="sobol").plans(self.simulation).inner
        rest = value_scenarios(self.simulation, self.scenarios[rows], paths, f"sobol/{paths}", plan)
        return self.losses(rest, rows).values

    def worst(self, share):
        """The only scenarios that can reach the tail, by a first look whose noise is about 80."""
        return np.sort(np.argsort(self.sobol_losses(16))[-round(share * len(self.scenarios)) :])


def _published_error(outer, inner, time_zero):
    """The paper's formula, with its theta and the density that its bias column implies."""
    theta, path_bias = 0.027, 850
    variance = 604**2 / time_zero + 0.995 * 0.005 / (outer + 2) * (path_bias / theta) ** 2
    return math.sqrt(variance + (path_bias / inner) ** 2)


def _choices(objective):
    nested = Nested(budget=BUDGET, objective=objective)
    for seed in range(1, SEEDS + 1):
        simulation = Simulation(BASE.projection(), seed)
        yield nested.choose(simulation, nested.plans(simulation), NINETY)


def check_allocation():
    choices, best = list(_choices("mse")), _published_error(320_000, 300, TIME_ZERO)
    errors = [_published_error(one.sizes.outer, one.sizes.inner, one.sizes.time_zero) for one in choices]
    yield measured("inner paths chosen, mean of 10 seeds", np.mean([one.sizes.inner for one in choices]))
    yield near("error of the chosen sizes by the paper's figures, worst seed", max(errors), best, 0.15)
    predicted = np.mean([one.details["predicted_error"] for one in choices])
    yield near("error that the pilot predicts, mean of 10 seeds", predicted, best, 0.15)


def check_bias_column():
    """On common scenarios, against nearly exact losses, so that the outer error cancels."""
    outer = 1_000_000
    sample = Sample(1, outer, 100_000)
    rows = sample.worst(0.04)
    exact = fit_tail(sample.sobol_losses(512, rows), 0.995, outer).quantile
    for inner, published in BIAS.items():
        rest = value_scenarios(sample.simulation, sample.scenarios[rows], inner, "bias", sample.plan)
        losses = sample.losses(rest, rows)
        tail = fit_tail(losses.values, 0.995, outer)
        reported = noise_bias(tail, losses.values, losses.variances).bias
        yield near(f"{inner} inner paths: reported bias", reported, published, 0.15)
        # Inner noise moves scenarios across the quantile at random, and they move it by this much.
        density = outer * tail.density
        error = math.sqrt(density * math.sqrt(2 * losses.variances.mean() / math.pi)) / density
        yield agrees(f"{inner} inner paths: measured bias", tail.quantile - exact, published, error)


def check_jackknife():
    """At the published sizes with the most bias."""
    nested = Nested(outer=1_500_000, inner=64, time_zero=TIME_ZERO, jackknife=2)
    (estimate,) = estimates(nested, BASE.projection(), 1)
    plain = estimate.details["plain_scr"]
    yield agrees("1,500,000 x 64: before the jackknife", plain, 1259.5, math.sqrt(3.2))
    yield agrees("1,500,000 x 64: after it, against the true SCR", estimate.scr, BASE.scr, math.sqrt(4.9))
    yield agrees("1,500,000 x 64: bias removed", plain - estimate.scr, BIAS[64], math.sqrt(4.9 - 3.2))
    yield near("1,500,000 x 64: standard error", estimate.standard_error, math.sqrt(4.9), 0.15)


def check_plain_interval_and_shares():
    """The first stages are the first paths of the plain run."""
    lengths, shares = [], {paths: [] for paths in SCREENED_OUT}
    for seed in range(1, SEEDS + 1):
        sample, rest = Sample(seed, 320_000, TIME_ZERO), Moments.empty(320_000)
        for first in range(0, 250, 50):
            rest.absorb(value_scenarios(sample.simulation, sample.scenarios, 50, "inner", sample.plan, first))
            kept = screen(sample.losses(rest), NINETY).survived
            shares[first + 50].append(100 * (1 - kept.mean()))
        rest.absorb(value_scenarios(sample.simulation, sample.scenarios, 50, "inner", sample.plan, 250))
        bounds = conservative_interval(sample.losses(rest), sample.today.error, NINETY)
        lengths.append(bounds.high - bounds.low)
    yield near("320,000 x 300: conservative length", np.mean(lengths), 1427.6 - 1073.4, 0.15)
    for paths, published in SCREENED_OUT.items():
        label = f"first stage of {paths}: percent screened out"
        yield within(label, np.mean(shares[paths]), published - 1, published + 1)


def _tail_only_length(seed, outer, inner, time_zero):
    """Scenarios far below the tail move neither bound, so their paths are not projected."""
    sample = Sample(seed, outer, time_zero)
    rows = sample.worst(0.05)
    tail = sample.losses(sample.simulation.value(sample.scenarios[rows], inner, "inner", sample.plan), rows)
    losses = Losses(np.zeros(outer), np.zeros(outer), np.full(outer, inner - 1.0))
    losses.values[rows], losses.variances[rows] = tail.values, tail.variances
    bounds = conservative_interval(losses, sample.today.error, NINETY)
    return bounds.high - bounds.low


def check_shortest_interval():
    published = 1329.2 - 1179.9
    lengths = [_tail_only_length(seed, 20_000, 4_732, 2_860_000) for seed in range(1, SEEDS + 1)]
    yield near("20,000 x 4,732: conservative length", np.mean(lengths), published, 0.15)
    sizes = [choice.sizes for choice in _choices("interval")]
    lengths = [
        _tail_only_length(seed, one.outer, one.inner, one.time_zero) for seed, one in enumerate(sizes, 1)
    ]
    yield measured("objective interval: outer scenarios chosen", np.mean([one.outer for one in sizes]))
    yield near("objective interval: conservative length", np.mean(lengths), published, 0.15)


def _screening(label, published, seeds=SEEDS, **options):
    screening = Screening(budget=BUDGET, first_inner=150, time_zero=TIME_ZERO, **options)
    figures = [
        (
            one.scr - one.bias,
            one.standard_error,
            one.details["conservative_high"] - one.details["conservative_low"],
            one.details["outer"],
        )
        for one in estimates(screening, BASE.projection(), seeds, confidence=0.9)
    ]
    scr, error, length, outer = np.mean(figures, axis=0)
    yield near(f"{label}: conservative length", length, published, 0.15)
    yield agrees(f"{label}: mean SCR less bias", scr, BASE.scr, error / math.sqrt(seeds), BASE.error)
    if screening.outer is None:
        yield measured(f"{label}: outer scenarios chosen", outer)


def check_screening():
    yield from _screening("screening 320,000", 1305.9 - 1191.5, outer=320_000)


def check_screening_shortest():
    yield from _screening("screening 75,000", 1281.0 - 1212.2, outer=75_000)
    yield from _screening("screening, outer from the pilot", 1281.0 - 1212.2, seeds=2)


def check_screening_antithetic():
    yield from _screening("screening 200,000, antithetic", 1257.0 - 1222.7, outer=200_000, antithetic=True)
