"""Projects a few paths of a config, so that mistakes and costs show before anything is stored."""

from nestedscr.capital.input_checks import check_inputs
from nestedscr.capital.trial import try_stresses
from nestedscr.config.loading import Loaded
from nestedscr.config.plan import RunPlan
from nestedscr.config.run_config import RunConfig
from nestedscr.diagnostics.trial import try_business
from nestedscr.errors import InputError, RunError
from nestedscr.market.factors.from_file import NO_INNER_PATHS
from nestedscr.simulation.projection import Projection
from nestedscr.what_if.situation import Situation
from nestedscr.workflows.forecast import Forecaster


def try_out(plan: RunPlan, forecaster: Forecaster) -> Forecaster:
    """Try every point of a sweep, and add it to the forecast."""
    for point in plan.points:
        try:
            forecaster.add(point.config, try_config(point.loaded))
        except (InputError, RunError) as error:
            if point.label:
                error.add_note(f"at the sweep point {point.label}")
            raise
    return forecaster


def try_config(loaded: Loaded[RunConfig]) -> Projection:
    """For a command that finds an SCR."""
    config = loaded.config
    if config.market.stored_paths is not None:
        with loaded.document.locating("market", "scenarios"):
            raise InputError(NO_INNER_PATHS)
    model = try_valuation(loaded, leaks=True)
    for index, estimator in enumerate(config.estimators):
        with loaded.document.locating("estimators", index):
            estimator.check_model(model)
    if config.monitor is not None:
        with loaded.document.locating("monitor"):
            config.monitor.ranges_for(Situation(config.market, config.business))
    return model


def try_valuation(loaded: Loaded[RunConfig], leaks: bool = False) -> Projection:
    """For today's figures alone. A leak is one of those, so by default it is no reason to refuse a class."""
    config = loaded.config
    with loaded.document.locating():
        model = Projection(config.market, config.business)
        try_business(model, leaks)
        if config.capital is not None:
            check_inputs(config.capital, config.market, config.business)
            try_stresses(config.capital, config.market, config.business)
    return model
