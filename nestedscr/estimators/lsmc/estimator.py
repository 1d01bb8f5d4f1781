"""The estimator: fit a proxy, take its quantile over fresh scenarios, and validate it in the tail."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.estimators.base import Estimate, Estimator, Table, Target
from nestedscr.estimators.intervals import (
    Error,
    amount,
    bias_warnings,
    combined,
    flat_tail_warnings,
    interval,
    tail_warnings,
)
from nestedscr.estimators.losses import OwnFundsToday, value_scenarios
from nestedscr.estimators.lsmc.outer import OuterSet
from nestedscr.estimators.lsmc.shortcuts import shortcuts
from nestedscr.estimators.lsmc.validation import Fitted, ProxyLoss, Validation, validate
from nestedscr.estimators.quantiles import quantile_and_shortfall
from nestedscr.estimators.regression import Basis, Proxy, TermSelection, fit_proxy, parse_basis
from nestedscr.estimators.regression.fitting import check_terms
from nestedscr.estimators.regression.selection import CriterionName, with_rivals
from nestedscr.estimators.regression.tail_error import (
    DESIGN_COST,
    LEAST_REVALUED,
    coefficient_error,
    nearest_places,
    proxy_tail,
)
from nestedscr.estimators.scenario_table import scenario_table
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Integer, PathCount, ScenarioCount
from nestedscr.simulation.model import Description, Model
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan

_VALIDATION_SHARES = (0.025, 0.2)
_LEAST_VALIDATION_PATHS = 512
_VALIDATION_ERROR = 1.1
"""The default effort aims at this multiple of the coefficients' error, between that with and without
selection. A far more precise validation would leave the interval wider than it needs to be."""
_BEYOND_CHANCE = 2.5
_ORDINARY_SHOCK = 2.0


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
    outer x inner."""

    @property
    def planned_paths(self) -> int:
        validation = self._validation_outer * self._validation_inner(math.inf)
        return self._fitting_paths + validation + self.time_zero + self.pilot_paths()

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
        fresh = OuterSet(simulation, self._fresh_outer, "fresh", sobol=True)
        rows, sample = fresh.evaluate([fitted.loss] + [fitted.guide] * (fitted.guide is not fitted.loss))
        tails = [proxy_tail(losses, target.level) for losses in rows]
        tail, sample_losses = tails[0], rows[0, : sample.known.size].copy()
        given_terms, coefficients = (
            fitted.loss.discount * coefficient_error(fit, sample.features, sample_losses, tail)
            for fit in (fitted.fit, fitted.for_errors)
        )
        aim = _VALIDATION_ERROR * math.sqrt(given_terms * coefficients)
        wanted = DESIGN_COST * fitted.tail_variance / max(aim, 1e-150) ** 2
        sizes = self._validation_outer, self._validation_inner(wanted)
        validation = validate(fitted, fresh, rows[-1], tails[-1], sizes, plans.inner)

        # Validation replaces the coefficients' error by its own. The larger of the two makes one standard
        # error hold for the SCR both before and after its bias is taken off.
        shared = [today.error, fresh.quantile_error(rows[-1], tails[-1])]
        own = combined(validation.error.errors)
        larger = own if own.size >= coefficients else Error(coefficients)
        standard_error = combined([*shared, larger]).size
        bias = tail.quantile - validation.scr
        low, high = interval(tail.quantile, bias, [*shared, larger], target.confidence)
        warnings = tail_warnings(target, fresh.count, "The key is fresh_outer.")
        warnings += self._warnings(fitted, validation, bias, standard_error, coefficients)
        warnings += flat_tail_warnings(max(tails[-1].slope, own.size), today.own_funds)
        beside = shortcuts(sample.drivers, sample_losses, target.level, tail.quantile)
        errors = {"time_zero": shared[0], "outer": shared[1], "coefficients": Error(coefficients)}
        details = self._details(fitted, validation, sizes, errors | {"validation": own})
        return Estimate(
            scr=tail.quantile,
            standard_error=standard_error,
            bias=bias,
            ci_low=low,
            ci_high=high,
            expected_shortfall=tail.shortfall,
            own_funds=today.own_funds,
            details=details | {"variances": plans.variances, "shortcuts": beside.details()},
            tables=self._tables(fitted, validation, fresh, sample, sample_losses),
            notes={"Proxy": self._notes(fitted, validation, sizes), "Shortcuts on the proxy": beside.notes()},
            warnings=tuple(warnings),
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

    def _validation_inner(self, wanted: float) -> int:
        """Paths for each scenario, when `wanted` in all would be as precise as the fit."""
        least, most = (
            max(share * self._fitting_paths, _LEAST_VALIDATION_PATHS) for share in _VALIDATION_SHARES
        )
        # A multiple of 4 suits antithetic pairs and two scramblings.
        paths = 4 * max(round(min(max(wanted, least), most) / (4 * self._validation_outer)), 2)
        return self.validation_inner or paths

    def _fit(self, simulation: Simulation, plan: Plan, today: OwnFundsToday, level: float) -> Fitted:
        scenarios = OuterSet(simulation, self.outer, "outer", self.sampling == "sobol").whole()
        description = simulation.describe(scenarios)
        values = value_scenarios(simulation, scenarios, self._inner, "inner", plan).mean
        fit = fit_proxy(self.selection if self.basis == "auto" else self.basis, description.features, values)
        loss = guide = ProxyLoss(today.own_funds, simulation.model.discount, fit.proxy)
        residuals = fit.residuals
        if self.basis != "auto":
            more = self.selection.fit(description.features, residuals)
            residuals, both = more.residuals, np.append(fit.proxy.coefficients, more.proxy.coefficients)
            guide = ProxyLoss(loss.own_funds, loss.discount, Proxy(fit.proxy.terms + more.proxy.terms, both))
        losses = guide.given(description, values - residuals)
        near = nearest_places(losses, quantile_and_shortfall(losses, level)[0], level)
        variance = self._inner * float(np.mean((loss.discount * residuals[near]) ** 2))
        for_errors = with_rivals(fit, description.features, values) if self.basis == "auto" else fit
        return Fitted(fit, for_errors, loss, guide, variance)

    def _warnings(
        self, fitted: Fitted, validation: Validation, bias: float, standard_error: float, coefficients: float
    ) -> list[Caution]:
        written = self.basis != "auto"
        dropped = fitted.fit.dropped.items() if written else ()
        warnings = [
            Caution("term_left_out", f"The term {term!r} {reason}, and was left out.")
            for term, reason in dropped
        ]
        if abs(bias) <= 1e-9 * abs(fitted.loss.own_funds):
            return warnings
        # The bias is the gap between two noisy figures, and often exceeds the error of one by chance alone.
        chance = math.hypot(coefficients, combined(validation.error.noise).size)
        remedy = "Sampling noise alone could explain that, and the interval allows for it."
        if abs(bias) > _BEYOND_CHANCE * chance:
            scr = amount(validation.scr, 4)
            remedy = f"The proxy is poor in the tail: validation puts the SCR at {scr}. "
            remedy += "Add terms, or use basis: auto." if written else "Raise outer or selection.max_degree."
        return warnings + bias_warnings(bias, standard_error, remedy)

    def _details(
        self, fitted: Fitted, validation: Validation, sizes: tuple[int, int], errors: dict[str, Error]
    ) -> dict[str, Any]:
        return {
            "outer": self.outer,
            "inner": self._inner,
            "time_zero": self.time_zero,
            "fresh_outer": self._fresh_outer,
            "validation_outer": sizes[0],
            "validation_inner": sizes[1],
            "terms": len(fitted.fit.proxy.terms) - 1,
            "dropped": dict(fitted.fit.dropped),
            "validated_scr": validation.scr,
            "validation_mean_error": validation.mean_error,
            "validation_spread": validation.spread,
            "errors": {name: error.size for name, error in errors.items()},
        }

    def _notes(
        self, fitted: Fitted, validation: Validation, sizes: tuple[int, int]
    ) -> dict[str, float | int | str]:
        origin = f"selected by {self.selection.criterion}" if self.basis == "auto" else "as written"
        return {
            "Terms": f"a constant and {len(fitted.fit.proxy.terms) - 1}, {origin}",
            "Validation": f"{sizes[0]:,} tail scenarios x {sizes[1]:,} paths",
            "Mean error there": validation.mean_error,
            "Spread of the error": validation.spread,
            "SCR after validation": validation.scr,
        }

    def _tables(
        self, fitted: Fitted, validation: Validation, fresh: OuterSet, sample: Description, losses: Array
    ) -> dict[str, Table]:
        tables: dict[str, Table] = {
            "scenarios": scenario_table(fresh.pick(np.arange(losses.size)), sample, loss=losses),
            "coefficients": fitted.fit.terms_table(),
            "validation": validation.table,
        }
        return tables | ({"selection": fitted.fit.steps_table()} if self.basis == "auto" else {})
