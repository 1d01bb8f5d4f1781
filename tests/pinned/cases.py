"""Small seeded runs whose figures are pinned, in groups that each have a file of their own.

A case is a function from an empty folder to figures by name. It goes through a config and a command, and
through nothing inside the package, so that it outlives any rearrangement of the code.
"""

import csv
from functools import partial

import numpy as np

import nestedscr
from nestedscr.workflows.calibrate import calibrate
from tests import fund_cases, linear_company, proxy_files
from tests.book_cases import ANNUITY, SAVINGS, SAVINGS_MARKET, THESIS_MARKET, annuity_book, cohort_book
from tests.cases import BASE, PUT, TARGET_BONUS
from tests.large_books import PLAIN_MARKET, lumpy_annuities
from tests.many_risks import EVERY_RISK
from tests.running import ROOT, invoke, write_config

CURVE = {"rates": {1: 0.02, 5: 0.025, 40: 0.03}}
CIR = {"model": "cir", "initial": 0.02, "speed": 0.2, "mean": 0.03, "volatility": 0.05}
LOGNORMAL = {"model": "black_scholes", "risk_premium": 0.03, "volatility": 0.12}
JUMPS = {"model": "merton", "drift": 0.05, "volatility": 0.15, "jump_share": 0.5, "jump_intensity": 3}
G2 = {"model": "g2", "curve": CURVE, "speeds": [0.5, 0.05], "volatilities": [0.006, 0.008]}
HULL_WHITE = {"model": "hull_white", "curve": CURVE, "speed": 0.05, "volatility": 0.008}
MARKETS = {
    "flat": {"rates": {"model": "flat", "rate": 0.02}, "equity": JUMPS},
    "vasicek": BASE.market,
    "hull_white": {"rates": HULL_WHITE | {"price_of_risk": -0.2}, "equity": LOGNORMAL, "correlation": 0.3},
    "g2": {"rates": G2 | {"factor_correlation": -0.6}, "equity": JUMPS, "correlation": [0.2, -0.1]},
    "cir": {"rates": CIR | {"real_world": {"mean": 0.04}}, "equity": LOGNORMAL, "correlation": -0.2},
    "cir_implicit": {"rates": CIR | {"scheme": "implicit", "steps_per_year": 4}, "equity": JUMPS},
}

ANNUITIES = ANNUITY | {
    "cash": 4e6,
    "fee": 0.015,
    "policy_expenses": 60,
    "death": {"level": 1, "ratchet": True},
    "lapses": {"base": 0.05, "slope": 1.5, "floor": 0.01, "cap": 0.15},
    "surrender_charges": [0.05, 0.03, 0.01],
    "policies": annuity_book(6, in_force=True, longest=12),
}
COHORTS = SAVINGS | {"policies": cohort_book(4, longest=12)}
OWN_CLASS = {
    "model": "python",
    "class": f"{ROOT / 'configs/own_model.py'}:Contract",
    "parameters": {key: value for key, value in BASE.business.items() if key != "model"},
}
BUSINESSES = {
    "participating": (BASE.market, BASE.business),
    "target_bonus": (TARGET_BONUS.market, TARGET_BONUS.business),
    "written_put": (PUT.market, PUT.business),
    "variable_annuity": (THESIS_MARKET, ANNUITY),
    "dynamic_annuities": (MARKETS["hull_white"], ANNUITIES),
    "withdrawals": (MARKETS["g2"], ANNUITIES | {"withdrawal": {"rate": 0.07}, "lapses": {"base": 0.04}}),
    "savings_fund": (SAVINGS_MARKET, COHORTS),
    "python": (BASE.market, OWN_CLASS),
}

NESTED = {"method": "nested", "outer": 2000, "inner": 8, "time_zero": 4000}
SOBOL = NESTED | {"name": "sobol", "sampling": "sobol", "antithetic": True, "valuation": "control_variate"}
ESTIMATORS = {
    "auto": {"method": "auto", "budget": 20_000},
    "nested": {"method": "nested", "budget": 200_000, "antithetic": True},
    "jackknife": NESTED | {"jackknife": 2, "valuation": "yearly_controls"},
    "indirect": NESTED | {"valuation": "indirect"},
    "screening": {"method": "screening", "outer": 2000, "first_inner": 40, "time_zero": 9000, "budget": 2e5},
    "sequential": {"method": "sequential", "outer": 4000, "budget": 200_000},
    "lsmc": {"method": "lsmc", "outer": 10_000, "inner": 4, "time_zero": 20_000},
    "mlmc": {"method": "mlmc", "budget": 400_000},
}
FIGURES = ("scr", "standard_error", "bias", "ci_low", "ci_high", "expected_shortfall", "own_funds", "paths")


def _run(folder, market, business, **keys):
    config = {"seed": 1, "market": market, "business": business} | keys
    return nestedscr.run(config, folder, workers=1)


def _figures_of_rows(run):
    return {f"{row['name']}.{name}": row[name] for row in run.rows for name in FIGURES}


def _numbers_in(value, path):
    """Each number in nested lists and dicts, by its path. Times differ from run to run, and are left out."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if key != "seconds":
                yield from _numbers_in(inner, f"{path}.{key}")
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield path, value


def _column_sums(path):
    """A weighted sum of each column of numbers. The weights rise, so that the order of the rows counts."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        names, *rows = csv.reader(file)
    sums = {}
    for name, cells in zip(names, zip(*rows, strict=True), strict=True):
        try:
            values = np.array([float(cell or 0) for cell in cells])
        except ValueError:
            continue
        sums[name] = float(values @ np.linspace(1, 2, values.size))
    return sums


def estimates(market, business, estimators, folder, **keys):
    return _figures_of_rows(_run(folder, market, business, estimators=estimators, **keys))


def example(name, folder):
    overrides = {"estimators": [NESTED, SOBOL]}
    return _figures_of_rows(
        nestedscr.run(ROOT / f"configs/{name}.yaml", folder, overrides=overrides, workers=1)
    )


def calibration(folder):
    """An optimiser's last digits depend on the processor, so four are kept."""
    market = calibrate(ROOT / "configs/calibration.yaml", folder).figures("calibration")["market"]
    return {name: float(f"{value:.4g}") for name, value in _numbers_in(market | {"quotes": {}}, "market")}


def on_own_export(key, flags, folder):
    config = write_config(folder, {"seed": 1, "market": MARKETS["hull_white"], "business": BASE.business})
    file = folder / "paths.parquet"
    assert invoke("scenarios", config, "--paths", 500, "--out", file, "--workers", 1, *flags).exit_code == 0
    overrides = {f"market.{key}.file": str(file)}
    if key == "scenarios":
        figures = nestedscr.value(config, folder, overrides=overrides, workers=1).figures("valuation")
        return dict(_numbers_in(figures | {"cash_flows": []}, "value"))
    overrides["estimators"] = [NESTED | {"outer": 500}]
    return _figures_of_rows(nestedscr.run(config, folder, overrides=overrides, workers=1))


def stress(folder):
    config = {"seed": 1, "market": PUT.market, "business": PUT.business, "estimators": [NESTED]}
    config |= {"stresses": {"both": {"equity": -0.2, "rates": 0.01}}}
    return dict(_numbers_in(nestedscr.stress(config, folder, workers=1).figures("stresses"), "stress"))


def capital(market, business, folder):
    section = {"rules": [2016, 2027], "symmetric_adjustment": 0.02, "tolerance": 0.05}
    run = _run(folder, market, business, estimators=[NESTED], capital=section)
    return dict(_numbers_in(run.figures("capital"), "capital"))


def written_table(command, market, business, flags, folder):
    config = write_config(folder, {"seed": 1, "market": market, "business": business, "estimators": [NESTED]})
    done = invoke(command, config, "--out", folder / "table.csv", *flags)
    assert done.exit_code == 0, done.output
    return _column_sums(folder / "table.csv")


def market_case():
    """The example's other system seeds itself by the file's bytes, which another CPU may round otherwise."""
    generator = np.random.default_rng(1)

    def system(purpose, scenarios, results):
        columns = proxy_files.read_csv(scenarios)
        exact = 1900 + 9000 * np.log(columns["equity"]) + 30_000 * (columns["rate"] - 0.04)
        noisy = {"scenario": columns["scenario"], "own_funds": exact + generator.normal(0, 20, exact.size)}
        proxy_files.write_csv(results, noisy | {"standard_error": np.full(exact.size, 20.0)})

    return proxy_files.base_case(1, fitting=2048, outer=16_384)[0], system


def proxy(case, folder):
    validated, corrected = proxy_files.round_trip(folder, *case())
    return {
        **dict(_numbers_in(_figures_of_rows(validated), "validated")),
        **dict(_numbers_in(_figures_of_rows(corrected), "corrected")),
        **dict(_numbers_in(_column_sums(folder / "fitting_scenarios.csv"), "fitting")),
    }


LIFE_MARKET = SAVINGS_MARKET | {
    "risks": {
        "deaths": {"model": "mortality_level", "lognormal": 0.1},
        "longevity": {"model": "mortality_trend", "normal": 0.005},
        "lapses": {"model": "lapse_level", "lognormal": 0.2},
        "run": {"model": "mass_lapse", "normal": 0.05},
    }
}
COMPANY = {
    "model": "company",
    "funds": {"annuities": ANNUITIES, "savings": COHORTS, "contract": BASE.business},
}


def valuation(folder):
    run = nestedscr.value(
        {"seed": 1, "market": SAVINGS_MARKET, "business": COMPANY}, folder, workers=1, paths=1024
    )
    funds = run.figures("valuation")["funds"]
    return dict(
        _numbers_in(
            {name: fund | {"cash_flows": fund["cash_flows"][:2]} for name, fund in funds.items()}, "funds"
        )
    )


def allocation(folder):
    run = _run(folder, linear_company.MARKET, linear_company.business(0), estimators=[NESTED])
    return dict(_numbers_in(run.figures("allocation"), "allocation"))


GROUPS = {
    **{
        name: {name: partial(estimates, BASE.market, BASE.business, [estimator])}
        for name, estimator in ESTIMATORS.items()
    },
    "markets": {
        name: partial(estimates, market, BASE.business, [NESTED, SOBOL]) for name, market in MARKETS.items()
    },
    "businesses": {name: partial(estimates, *pair, [NESTED, SOBOL]) for name, pair in BUSINESSES.items()},
    "capital": {
        name: partial(capital, *BUSINESSES[name])
        for name in ("participating", "dynamic_annuities", "savings_fund")
    },
    "scenarios": {
        f"{name}.{measure}": partial(
            written_table, "scenarios", market, BASE.business, ["--paths", 20, "--measure", measure]
        )
        for name, market in MARKETS.items()
        for measure in ("risk_neutral", "real_world")
    },
    "trace": {
        f"{name}.{start}": partial(written_table, "trace", *pair, flags)
        for name, pair in BUSINESSES.items()
        for start, flags in {"inner": ["--scenario", 3, "--path", 2], "today": ["--time-zero"]}.items()
    },
    "calibration": {"example": calibration},
    "scenario_files": {
        "risk_neutral": partial(on_own_export, "scenarios", []),
        "outer": partial(on_own_export, "outer_scenarios", ["--measure", "real_world", "--years", 1]),
    },
    "stress": {"put": stress},
    "risks": {
        "example": partial(example, "risks"),
        **{
            measure: partial(
                written_table, "scenarios", EVERY_RISK, BASE.business, ["--paths", 20, "--measure", measure]
            )
            for measure in ("risk_neutral", "real_world")
        },
    },
    "funds": {
        name: partial(estimates, fund_cases.MARKET, fund, [NESTED], allocation=False)
        for name, fund in {
            "with_profits": fund_cases.WITH_PROFITS,
            "non_profit": fund_cases.NON_PROFIT,
        }.items()
    },
    "grouping": {
        "annuities": partial(
            estimates, PLAIN_MARKET, lumpy_annuities(4), [{"method": "auto", "budget": 20_000}]
        )
    },
    "company": {
        "life_risks": partial(estimates, LIFE_MARKET, COMPANY, [NESTED], allocation=False),
        "value": valuation,
        "allocation": allocation,
    },
    "proxy": {
        "market": partial(proxy, market_case),
        "factors": partial(proxy, partial(proxy_files.curved_case, 1)),
    },
}
