"""The estimator: fit a proxy, take its quantile over fresh scenarios, and validate it in the tail."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.estimators.base import Estimate, Estimator, Table, Target
from nestedscr.estimators.intervals import (
    Error,
    amount,
    combined,
    flat_tail_warnings,
    interval,
    proxy_error_warnings,
    shortfall_interval,
    tail_warnings,
)
from nestedscr.estimators.losses import OwnFundsToday, value_scenarios
from nestedscr.estimators.lsmc.bounds import ProxyBounds
from nestedscr.estimators.lsmc.fitted import FittedProxies, ProxyLoss
from nestedscr.estimators.lsmc.outer import PiecewiseScenarios
from nestedscr.estimators.lsmc.shortcuts import shortcuts
from nestedscr.estimators.lsmc.validation import Validation, ValidationSizes, validate
from nestedscr.estimators.quantiles import Tail, quantile_and_shortfall
from nestedscr.estimators.regression import Basis, Proxy, parse_basis
from nestedscr.estimators.regression.fitting import check_terms
from nestedscr.estimators.regression.selection import CriterionName, TermSelection, fit_proxy, with_rivals
from nestedscr.estimators.regression.tail_error import (
    DESIGN_COST,
    LEAST_REVALUED,
    coefficient_error,
    nearest_places,
    proxy_tail,
)
from nestedscr.estimators.scenario_table import scenario_table
from nestedscr.estimators.workload import Workload
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.parameters import Integer, PathCount, ScenarioCount
from nestedscr.simulation.model import Description, Model
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan

_VALIDATION_SHARES = (0.025, 0.2)
"""Of the fitting paths: the least and the most that the scenarios around the quantile take by default."""
_LEAST_VALIDATION_PATHS = 512
_VALIDATION_ERROR = 1.1
"""The default effort aims at this multiple of the coefficients' error, between that with and without
selection. A far more precise validation would leave the interval wider than it needs to be."""
_BEYOND_CHANCE = 2.5
"""Standard errors of the bias, which a good proxy exceeds in about one run in a hundred."""
_ORDINARY_SHOCK = 2.0
"""In standard deviations of each draw: where a written term is tried before the run."""


class TailSelection(TermSelection):
    """Stepwise selection among monomials in the standardised features, on noisy valuations."""

    criterion: CriterionName = "aic"
    """What a step must lower. `bic` keeps the fewest terms, and misses small ones that matter in the tail."""


class LeastSquares(Estimator):
    """Regresses noisy valuations on the state after one year, and takes the SCR from that proxy.

    Only the part of own funds that needs inner paths is regressed. The quantile comes from a fresh outer set,
    and revaluing some of its tail measures the bias.
    """

    method: Literal["lsmc"] = "lsmc"
    outer: ScenarioCount
    """Outer scenarios to fit the proxy on."""
    inner: PathCount = 1
    """Inner paths in each of them. With `antithetic` the default is 2."""
    time_zero: Annotated[PathCount, Field(ge=4)]
    """Paths for own funds today."""
    basis: Basis = "auto"
    """The terms beside the constant, such as `[assets, assets^2, account*exp(rate)]`, or `auto` to select."""
    selection: TailSelection = Field(default_factory=TailSelection)
    """How terms are selected."""
    fresh_outer: Annotated[ScenarioCount, Field(ge=100)] | None = None
    """Scrambled Sobol' scenarios for the quantile. The default is the first power of 2 above outer x inner,
    from 32,768 to 1,048,576."""
    validation_outer: Annotated[Integer, Field(ge=LEAST_REVALUED, le=100_000)] | None = None
    """Tail scenarios to revalue. The default is the square root of outer x inner / 20, from 32 to 256."""
    validation_inner: Annotated[PathCount, Field(ge=4)] | None = None
    """Inner paths in each. By default, enough to be about as precise as the fit: in all, 2.5% to 20% of
    outer x inner. The rest of the tail, and the search for missed losses, take half as much again."""

    @property
    def planned_paths(self) -> int:
        validation = self._validation_sizes(math.inf).paths
        return self._fitting_paths + validation + self.time_zero + self.pilot_paths()

    def workload(self, model: Model, trial: Callable[[Estimator], Estimate | None]) -> Workload:
        return Workload(self.planned_paths, self.outer, ranked=self._fresh_outer)

    def check(self, target: Target, term: int) -> None:
        super().check(target, term)
        self.check_even("time_zero", "validation_inner", *(["inner"] if self.inner > 1 else []))
        least = max(20, 0 if self.basis == "auto" else 3 * (len(self.basis) + 1))
        if self.outer < least:
            raise InputError(f"this regression needs at least {least} outer scenarios", key="outer")
        if self._validation_outer > self._fresh_outer:
            raise InputError(f"there are only {self._fresh_outer:,} fresh scenarios", key="validation_outer")

    def check_model(self, model: Model) -> None:
        """Raise InputError for a term that cannot be read, or that fails in an ordinary scenario."""
        if self.basis != "auto":
            axes = _ORDINARY_SHOCK * np.eye(model.outer_draws, dtype=np.float32)
            features = model.describe(np.hstack([axes, -axes])).features
            check_terms(features, parse_basis(self.basis, features))

    def estimate(self, simulation: Simulation, target: Target) -> Estimate:
        self.check_model(simulation.model)
        plans = self.plans(simulation)
        today = OwnFundsToday.value(simulation, self.time_zero, plans.today)
        fitted = self._fit(simulation, plans.inner, today, target.level)
        fresh = PiecewiseScenarios(simulation, self._fresh_outer, "fresh", sobol=True)
        # The first row is that of the proxy as written, and the last that of the ranking proxy.
        rows, sample = fresh.evaluate([fitted.loss] + [fitted.ranking] * (fitted.ranking is not fitted.loss))
        tails = [proxy_tail(losses, target.level) for losses in rows]
        tail, sample_losses = tails[0], rows[0, : sample.known.size].copy()
        given_terms, coefficients = (
            fitted.loss.discount * coefficient_error(fit, sample.features, sample_losses, tail)
            for fit in (fitted.fit, fitted.for_errors)
        )
        aim = _VALIDATION_ERROR * math.sqrt(given_terms * coefficients)
        sizes = self._validation_sizes(DESIGN_COST * fitted.tail_variance / max(aim, 1e-150) ** 2)
        validation = validate(fitted, fresh, rows[-1], tails[-1], sizes, plans.inner)
        errors = {
            "time_zero": today.error,
            "outer": fresh.quantile_error(rows[-1], tails[-1]),
            "coefficients": Error(coefficients),
            "validation": combined(validation.error.errors),
        }
        bounds = ProxyBounds(fitted, validation, rows[-1], today.error, target)
        estimate = self._figures(tail, bounds, errors, fresh.shortfall_error(rows[-1], tails[-1]))
        warnings = tail_warnings(target, fresh.count, "The key is fresh_outer.")
        warnings += self._warnings(fitted, validation, tail.quantile - validation.scr, errors)
        warnings += proxy_error_warnings(
            errors["validation"].size, tails[-1].slope, today.own_funds, "Raise outer or inner."
        )
        warnings += flat_tail_warnings(max(tails[-1].slope, errors["validation"].size), today.own_funds)
        beside = shortcuts(sample.drivers, sample_losses, target.level, tail.quantile)
        details = self._details(fitted, validation, sizes, errors)
        return replace(estimate, warnings=tuple(warnings)).described(
            details | {"variances": plans.variances, "shortcuts": beside.details()},
            self._tables(fitted, validation, fresh, sample, sample_losses),
            {"Proxy": self._notes(fitted, validation, sizes), "Shortcuts on the proxy": beside.notes()},
        )

    def _figures(
        self, tail: Tail, bounds: ProxyBounds, errors: dict[str, Error], shortfall_outer_error: Error
    ) -> Estimate:
        """The proxy's own SCR and expected shortfall, with intervals around what validation makes of them."""
        validation, target = bounds.validation, bounds.target
        sources, bias = _sources(errors), tail.quantile - validation.scr
        low, high = bounds.checked_scr(
            interval(tail.quantile, bias, sources, target.confidence), errors["outer"]
        )
        shortfall = shortfall_interval(tail.shortfall, bounds.shortfall(shortfall_outer_error), (low, high))
        shortfall_error = combined([bounds.today, shortfall_outer_error, validation.shortfall.low_error])
        return Estimate(
            scr=tail.quantile,
            standard_error=combined(sources).size,
            bias=bias,
            ci_low=low,
            ci_high=high,
            expected_shortfall=tail.shortfall,
            own_funds=bounds.fitted.loss.own_funds,
            own_funds_standard_error=bounds.today.size,
            details={
                "expected_shortfall_error": shortfall_error.size,
                "expected_shortfall_bias": tail.shortfall - max(validation.shortfall.low, validation.scr),
            },
            expected_shortfall_low=shortfall[0],
            expected_shortfall_high=shortfall[1],
            exceedance=tuple(map(bounds.exceedance, target.thresholds)),
        )

    @property
    def _inner(self) -> int:
        return max(self.inner, self.pair)

    @property
    def _fitting_paths(self) -> int:
        return self.outer * self._inner

    @property
    def _fresh_outer(self) -> int:
        return self.fresh_outer or 2 ** min(max(self._fitting_paths.bit_length(), 15), 20)

    @property
    def _validation_outer(self) -> int:
        return self.validation_outer or min(
            max(math.isqrt(self._fitting_paths // 20), 32), 256, self._fresh_outer
        )

    def _validation_sizes(self, wanted: float) -> ValidationSizes:
        """`wanted` paths around the quantile would be as precise as the fit."""
        least, most = (
            max(share * self._fitting_paths, _LEAST_VALIDATION_PATHS) for share in _VALIDATION_SHARES
        )
        # A multiple of 4 suits antithetic pairs and two scramblings.
        paths = 4 * max(round(min(max(wanted, least), most) / (4 * self._validation_outer)), 2)
        return ValidationSizes(self._validation_outer, self.validation_inner or paths)

    def _fit(self, simulation: Simulation, plan: Plan, today: OwnFundsToday, level: float) -> FittedProxies:
        scenarios = PiecewiseScenarios(simulation, self.outer, "outer", self.sampling == "sobol").whole()
        description = simulation.describe(scenarios)
        values = value_scenarios(simulation, scenarios, self._inner, "inner", plan).mean
        fit = fit_proxy(self.selection if self.basis == "auto" else self.basis, description.features, values)
        loss = ranking = ProxyLoss(today.own_funds, simulation.model.discount, fit.proxy)
        residuals = fit.residuals
        if self.basis != "auto":
            more = self.selection.fit(description.features, residuals)
            residuals, both = more.residuals, np.append(fit.proxy.coefficients, more.proxy.coefficients)
            ranking = replace(loss, proxy=Proxy(fit.proxy.terms + more.proxy.terms, both))
        losses = ranking.given(description, values - residuals)
        near = nearest_places(losses, quantile_and_shortfall(losses, level)[0], level)
        variance = self._inner * float(np.mean((loss.discount * residuals[near]) ** 2))
        for_errors = with_rivals(fit, description.features, values) if self.basis == "auto" else fit
        noisy_losses = loss.given(description, values)
        return FittedProxies(fit, for_errors, loss, ranking, variance, scenarios, losses, noisy_losses)

    def _warnings(
        self, fitted: FittedProxies, validation: Validation, bias: float, errors: dict[str, Error]
    ) -> list[Caution]:
        written = self.basis != "auto"
        dropped = fitted.fit.dropped.items() if written else ()
        warnings = [
            Caution("term_left_out", f"The term {term!r} {reason}, and was left out.")
            for term, reason in dropped
        ]
        remedy = "Add terms, or use basis: auto." if written else "Raise outer or selection.max_degree."
        # The bias is the gap between two noisy figures, and often exceeds the error of one by chance alone.
        chance = combined([errors["coefficients"], *validation.error.noise]).size
        standard_error = combined(_sources(errors)).size
        if abs(bias) > max(_BEYOND_CHANCE * chance, standard_error, ROUNDING * abs(fitted.loss.own_funds)):
            sentence = (
                f"The bias, about {amount(bias)}, exceeds the standard error of {amount(standard_error)}. "
                f"The proxy is poor in the tail: validation puts the SCR at {amount(validation.scr, 4)}. "
                f"{remedy}"
            )
            warnings.append(Caution("poor_proxy", sentence))
        if validation.missed.count:
            sentence = (
                f"The proxy misses large losses. Of the revalued scenarios that it ranks outside the tail, "
                f"{validation.missed.count} lost more than the SCR, {amount(validation.missed.mean)} on "
                "average. The intervals allow for that. Use a method that needs no smooth loss, such as auto."
            )
            warnings.append(Caution("poor_proxy", sentence))
        return warnings

    def _details(
        self, fitted: FittedProxies, validation: Validation, sizes: ValidationSizes, errors: dict[str, Error]
    ) -> dict[str, Any]:
        return {
            "outer": self.outer,
            "inner": self._inner,
            "time_zero": self.time_zero,
            "fresh_outer": self._fresh_outer,
            "validation_outer": sizes.outer,
            "validation_inner": sizes.inner,
            "terms": len(fitted.fit.proxy.terms) - 1,
            "dropped": dict(fitted.fit.dropped),
            "validated_scr": validation.scr,
            "validation_mean_error": validation.mean_error,
            "validation_spread": validation.spread,
            "missed_scenarios": validation.missed.count,
            "errors": {name: error.size for name, error in errors.items()},
        }

    def _notes(
        self, fitted: FittedProxies, validation: Validation, sizes: ValidationSizes
    ) -> dict[str, float | int | str]:
        origin = f"selected by {self.selection.criterion}" if self.basis == "auto" else "as written"
        return {
            "Terms": f"a constant and {len(fitted.fit.proxy.terms) - 1}, {origin}",
            "Validation": f"{sizes.outer:,} tail scenarios x {sizes.inner:,} paths",
            "Mean error there": validation.mean_error,
            "Spread of the error": validation.spread,
            "SCR after validation": validation.scr,
        }

    def _tables(
        self,
        fitted: FittedProxies,
        validation: Validation,
        fresh: PiecewiseScenarios,
        sample: Description,
        losses: Array,
    ) -> dict[str, Table]:
        tables: dict[str, Table] = {
            "scenarios": scenario_table(fresh.pick(np.arange(losses.size)), sample, loss=losses),
            "coefficients": fitted.fit.terms_table(),
            **validation.tables,
        }
        return tables | ({"selection": fitted.fit.steps_table()} if self.basis == "auto" else {})


def _sources(errors: dict[str, Error]) -> list[Error]:
    """Validation replaces the coefficients' error by its own.

    The larger of the two holds for the SCR both before and after its bias is taken off.
    """
    larger = max(errors["validation"], errors["coefficients"], key=lambda error: error.size)
    return [errors["time_zero"], errors["outer"], larger]
