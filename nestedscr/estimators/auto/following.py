"""An attempt that follows another: a like model on the very same scenarios and inner paths.

Two attempts of their own choose different scenarios, so the difference of their SCRs is as noisy as if they
shared no random number. One that follows makes no choice. Most of its error is the leading attempt's, and
cancels in the difference. Its sums are unbiased all the same, so long as the leader's final sample could
hold the scenarios that decide the new SCR. Where a stress moves the tail to other scenarios, it gives up.
"""

import math
from dataclasses import replace

import numpy as np

from nestedscr.estimators.auto.attempt import Attempt
from nestedscr.estimators.auto.distribution import LossDistribution
from nestedscr.estimators.auto.figures import read_quantile
from nestedscr.estimators.auto.inner import value_scenarios
from nestedscr.estimators.auto.outer import rank
from nestedscr.estimators.auto.proxy import choose_inputs, fit_loss_proxy
from nestedscr.estimators.auto.sampling import valued_sample
from nestedscr.estimators.auto.screening import first_round, later_round
from nestedscr.estimators.auto.training import TrainedProxy
from nestedscr.estimators.base import Target
from nestedscr.simulation.model import Model
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan

MOST_ERROR_GROWTH = 1.5
"""With an error so many times the leader's, the difference gains little over that of two attempts."""


def are_alike(first: Model, second: Model) -> bool:
    """Whether the same draws mean the same in both, and their scenarios have the same features."""

    def layout(model: Model) -> object:
        features = model.describe(np.zeros((model.outer_draws, 1), np.float32)).features
        shapes = model.shape(today=True), model.shape(today=False)
        return model.outer_draws, model.market_controls, shapes, list(features)

    return layout(first) == layout(second)


def follow(simulation: Simulation, leader: Attempt, target: Target) -> Attempt | None:
    """Steps 2 to 7 on a model that is like the leader's. None if its samples do not suit that model."""
    if leader.design.screening_finds_the_tail:
        return None  # The proxy is poor, so it cannot tell whether the tail has moved.
    plan, design, stream = leader.tuned["inner"].plan, leader.design, leader.stream
    old, start = leader.distribution, simulation.paths
    trained = _adjusted_proxy(simulation, plan, leader.trained)
    paths = leader.paths | {"tuning": 0, "proxy": simulation.paths - start}
    outer = rank(
        simulation, trained.proxy, old.outer.scenarios, old.outer.weights, target.level, old.outer.scramblings
    )

    sample, name = (old.screened.places, old.screened.weights), f"{stream}/screening"
    screened = first_round(simulation, plan, outer, trained, design, sample, old.screened.first_paths, name)
    for again in old.screened.later_rounds:
        screened = later_round(simulation, plan, outer, screened, again, name)
    chances = old.final.chances
    doubts = [
        each.doubt(each.chances_across_quantile(design.blur), chances) for each in (old.screened, screened)
    ]
    if not doubts[1] <= MOST_ERROR_GROWTH * doubts[0]:
        return None

    sample, half = (old.final.members, old.final.weights), old.final.paths // 2
    final = valued_sample(simulation, plan, outer, screened, sample, chances, half, f"{stream}/final")
    parts = leader.todays_values.size
    today = simulation.value_today_in_parts(
        parts, paths["time_zero"] // parts, f"{stream}/time_zero", leader.tuned["time_zero"].plan
    )
    distribution = LossDistribution(outer, screened, final)
    quantile, effect = read_quantile(distribution, target.level, target.confidence, design.bandwidth)
    return Attempt(today, quantile, effect, distribution, trained, design, leader.tuned, paths, stream)


def _adjusted_proxy(simulation: Simulation, plan: Plan, trained: TrainedProxy) -> TrainedProxy:
    """The leader's proxy, plus a fit of what its training scenarios gain on the same paths."""
    before, old = (trained.wide, trained.tail), trained.proxy
    wide, tail = (
        value_scenarios(simulation, each.scenarios, each.paths, plan, each.stream) for each in before
    )
    # Taking away the leader's residual takes away the inner noise that both models share.
    gains = [
        new.rest - old.rest(new.description) - (was.rest - old.rest(was.description))
        for was, new in zip(before, (wide, tail), strict=True)
    ]
    weights = np.repeat([wide.paths, tail.paths], [wide.rest.size, tail.rest.size]).astype(np.float64)
    inputs, discount = choose_inputs(wide.description, gains[0]), simulation.model.discount
    proxy = fit_loss_proxy(
        inputs, [wide.description, tail.description], np.concatenate(gains), weights, discount
    )
    missed = discount * math.sqrt(np.mean(proxy.fit.residuals[wide.rest.size :] ** 2))
    misfit = replace(trained.misfit, near_quantile=math.hypot(trained.misfit.near_quantile, missed))
    return replace(trained, proxy=replace(proxy, adjusts=old), misfit=misfit, wide=wide, tail=tail)
