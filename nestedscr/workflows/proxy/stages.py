"""What a config allows: writing scenarios, or using a proxy. Nothing is stored until all of it has worked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.config.proxy_config import ProxyConfig
from nestedscr.errors import InputError, within
from nestedscr.estimators.base import Estimate, Table
from nestedscr.estimators.proxy.assessing import ProxyTest, SystemLoss, assess
from nestedscr.estimators.proxy.ranged import RangedProxy, proxy_table
from nestedscr.estimators.proxy.scenarios import ProxyScenarios, listed
from nestedscr.estimators.proxy.units import refuse_other_units, refuse_other_units_today
from nestedscr.estimators.regression.selection import fit_proxy
from nestedscr.estimators.regression.tail_error import tail_places
from nestedscr.workflows.proxy.generating import PURPOSES, discount_factor, factor_names, generate
from nestedscr.workflows.proxy.reading import read_points, read_valued
from nestedscr.workflows.proxy.sheet import FileReading
from nestedscr.workflows.proxy.stored import read_proxy


@dataclass
class Findings:
    files: dict[str, Table] = field(default_factory=dict)
    """For the other system and for people, as CSV."""
    tables: dict[str, Table] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)
    estimate: Estimate | None = None
    readings: dict[str, FileReading] = field(default_factory=dict)
    """By each file's dotted key in the config."""

    def note(self, readings: Mapping[str, FileReading], section: str = "") -> None:
        for key, reading in readings.items():
            self.readings[f"{section}.{key}" if section else key] = reading
            self.warnings += [warning for warning in reading.warnings if warning not in self.warnings]


def find(config: ProxyConfig) -> Findings:
    found = Findings()
    if config.fitting is None and config.proxy is None:
        purposes = PURPOSES if config.outer is None else PURPOSES[:2]
        found.files = {f"{purpose}_scenarios": generate(config, purpose).table() for purpose in purposes}
        return found
    model = _proxy(config, found)
    loss = None
    if config.own_funds is not None:
        loss = SystemLoss(config.own_funds, config.own_funds_standard_error, discount_factor(config))
    tests = {
        name: _test(config, name, model, loss, found)
        for name in ("validation", "tail")
        if getattr(config, name)
    }
    if config.outer is not None or config.makes_scenarios:
        _use(config, model, loss, tests, found)
    return found


def _proxy(config: ProxyConfig, found: Findings) -> RangedProxy:
    if config.proxy is not None:
        with within("proxy"):
            model, reading = read_proxy(config.proxy)
        found.note({"proxy": reading})
        found.figures["stored"] = {"source": config.proxy.file.name, "factors": model.proxy.names}
        return model
    assert config.fitting is not None
    with within("fitting"):
        valued = read_valued(config.fitting, (), factor_names(config))
    found.note(valued.readings, "fitting")
    factors, count = valued.scenarios.factors, len(valued.scenarios)
    if count < (least := 4 if config.basis == "auto" else len(config.basis) + 2):
        raise InputError(f"this fit needs at least {least} scenarios, but there are {count}", key="fitting")
    fit = fit_proxy(config.selection if config.basis == "auto" else config.basis, factors, valued.own_funds)
    found.warnings += [
        Caution("term_left_out", f"{name!r} {reason}, and was left out.")
        for name, reason in fit.dropped.items()
    ]
    if valued.unused:
        found.warnings.append(
            Caution(
                "unused_column",
                f"These columns of the fitting scenarios were not taken as risk factors: {valued.unused}. To "
                "choose the factors yourself, list them in fitting.factor_columns.",
            )
        )
    if len(fit.proxy.terms) == 1:
        found.warnings.append(
            Caution(
                "constant_proxy", "The proxy is a constant. Check that the results belong to these scenarios."
            )
        )
    variance = float(valued.own_funds.var())
    found.figures["fitting"] = {
        "source": valued.source,
        "scenarios": count,
        "factors": list(factors),
        "terms": len(fit.proxy.terms) - 1,
        "criterion": config.selection.criterion if config.basis == "auto" else None,
        "residual_deviation": math.sqrt(fit.residuals @ fit.residuals / (count - len(fit.proxy.terms))),
        "explained": 1 - float(fit.residuals.var()) / variance if variance > 0 else None,
    }
    found.files["proxy"] = proxy_table(fit.proxy, factors)
    found.tables["coefficients"] = fit.terms_table()
    if config.basis == "auto":
        found.tables["selection"] = fit.steps_table()
    return RangedProxy.of(fit, factors)


def _test(
    config: ProxyConfig, name: str, model: RangedProxy, loss: SystemLoss | None, found: Findings
) -> ProxyTest:
    files = getattr(config, name)
    with within(name):
        if config.fitting is not None and files.results.is_same_table(config.fitting.results):
            raise InputError("these are the fitting results; a test needs scenarios of its own", "results")
        valued = read_valued(files, model.proxy.names, list(model.ranges))
        test = ProxyTest(valued.own_funds, valued.standard_errors, model.own_funds(valued.scenarios))
        refuse_other_units(test.proxy_own_funds, valued.own_funds, config.own_funds)
    found.note(valued.readings, name)
    columns = {"proxy_own_funds": test.proxy_own_funds, "own_funds": valued.own_funds}
    if valued.standard_errors is not None:
        columns["standard_error"] = valued.standard_errors
    if loss is not None:
        columns |= {"proxy_loss": loss(test.proxy_own_funds), "loss": loss(valued.own_funds)}
        if valued.standard_errors is not None:
            columns["loss_standard_error"] = loss.discount * valued.standard_errors
    found.tables[name] = valued.scenarios.table(**columns)
    found.figures[name] = {"source": valued.source, **test.figures()}
    return test


def _use(
    config: ProxyConfig,
    model: RangedProxy,
    loss: SystemLoss | None,
    tests: dict[str, ProxyTest],
    found: Findings,
) -> None:
    outer = _outer(config, model, found)
    with within("outer"):
        own_funds = model.own_funds(outer)
    columns = {"own_funds": own_funds} | ({} if loss is None else {"loss": loss(own_funds)})
    found.tables["scenarios"] = outer.table(**columns)
    if config.outer is not None:
        found.files["outer_values"] = ProxyScenarios(outer.keys, {}).table(**columns)
    has_tail = len(outer) * (1 - config.level) >= 1 - 1e-9
    count = max(round(len(outer) * (1 - config.level)), 1)
    outside, warnings = model.count_outside(
        outer, np.argpartition(own_funds, count - 1)[:count] if has_tail else None
    )
    source = config.outer.file.name if config.outer else None
    found.figures["outer"] = {"scenarios": len(outer), **outside, "source": source}
    found.warnings += warnings
    if not has_tail:
        if loss is not None:
            found.warnings.append(
                Caution(
                    "too_few_outer_scenarios",
                    f"{len(outer):,} outer scenarios are too few for an SCR at this level.",
                )
            )
        return
    if loss is not None:
        refuse_other_units_today(loss.own_funds, own_funds)
        found.estimate = assess(config.target, model, loss, outer, columns["loss"], tests)
        found.warnings += found.estimate.warnings
        uniform = [name for name, factor in (config.factors or {}).items() if not factor.standard_deviation]
        if uniform and config.outer is None:
            found.warnings.append(
                Caution(
                    "uniform_factor",
                    f"The SCR takes {listed(uniform)} to be uniform on the stated range. If that is not the "
                    "real-world distribution, give each a standard_deviation, or your own `outer` scenarios.",
                )
            )
    if found.estimate is None or found.estimate.details["error_from"] != "tail":
        places = tail_places(-own_funds, config.level, config.generate.tail)
        found.files["tail_scenarios"] = outer.take(np.sort(places)).table()


def _outer(config: ProxyConfig, model: RangedProxy, found: Findings) -> ProxyScenarios:
    if config.outer is not None:
        with within("outer"):
            outer, reading = read_points(config.outer, model.proxy.names, list(model.ranges))
        found.note({"outer": reading})
        return outer
    outer = generate(config, "outer")
    if missing := [name for name in model.proxy.names if name not in outer.factors]:
        raise InputError(
            f"the proxy uses {listed(missing)}, but these scenarios have only {listed(outer.factors)}; give "
            "your own in `outer`",
            key="factors" if config.market is None else "market",
        )
    return outer
