"""Plays the user of `nestedscr proxy`: writes and reads the CSV files that go to and from another system."""

import csv

import numpy as np
from scipy.stats import norm

from configs import other_system
from nestedscr.workflows.proxy import proxy
from tests.cases import BASE
from tests.running import write_config


def read_csv(path):
    """Keys as text, and all else as numbers."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        names, *rows = csv.reader(file)
    columns = zip(names, zip(*rows, strict=True), strict=True)
    return {
        name: np.array(cells, dtype=str if name in ("scenario", "term") else float) for name, cells in columns
    }


def write_csv(path, columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(zip(*(np.asarray(cells).tolist() for cells in columns.values()), strict=True))


def files_of(purpose):
    return {purpose: {"scenarios": f"{purpose}_scenarios.csv", "results": f"{purpose}_results.csv"}}


def run(folder, config, export=False):
    return proxy(write_config(folder, config), folder / "runs", export=folder if export else None)


def round_trip(folder, config, system):
    """The runs before and after the tail is revalued. `system(purpose, scenarios, results)` values a file."""

    def valued(purpose):
        system(purpose, *(folder / name for name in files_of(purpose)[purpose].values()))
        return files_of(purpose)

    run(folder, config, export=True)
    config = config | valued("fitting") | valued("validation")
    validated = run(folder, config, export=True)
    return validated, run(folder, config | valued("tail"))


def base_case(seed, fitting=16_384, outer=131_072, paths=4000):
    """The config and the system of the example. Own funds today are the reference value."""

    def system(purpose, scenarios, results):
        other_system.value_scenarios(scenarios, results, 8 if purpose == "fitting" else paths // 2)

    sizes = {"fitting": fitting, "outer": outer}
    return {"seed": seed, "market": BASE.market, "own_funds": BASE.own_funds, "generate": sizes}, system


FACTOR = {"low": -4, "high": 4, "standard_deviation": 1}
CURVED_SCR = 1000 * np.expm1(0.1 * np.sqrt(3**2 + 2**2 + 2 * 0.25 * 3 * 2) * norm.ppf(0.995))


def curved_own_funds(columns):
    return 3000 - 1000 * np.exp(0.3 * columns["Equity fall"] + 0.2 * columns["lapses"])


def curved_case(seed, fitting=1024, outer=16_384):
    """Stated factors, one of them idle. The loss is lognormal, so the SCR is `CURVED_SCR`."""
    generator = np.random.default_rng(seed)

    def system(purpose, scenarios, results):
        columns, noise = read_csv(scenarios), 100.0 if purpose == "fitting" else 10.0
        values = curved_own_funds(columns) + noise * generator.standard_normal(columns["scenario"].size)
        order = generator.permutation(values.size)
        found = {"scenario": columns["scenario"][order], "own_funds": values[order]}
        write_csv(results, found | {"standard_error": np.full(values.size, noise)})

    config = {
        "seed": seed,
        "factors": dict.fromkeys(("Equity fall", "lapses", "costs"), FACTOR),
        "correlations": [["Equity fall", "lapses", 0.25]],
        "own_funds": 2000,
        "generate": {"fitting": fitting, "outer": outer},
    }
    return config, system


def life_model(shared):
    """The German life model: its validation points stand in for fitting points."""
    data = shared / "data/proxy"
    return {
        purpose: {"scenarios": str(data / f"{name}_input.csv"), "results": str(data / f"{name}_result.csv")}
        for purpose, name in (("fitting", "validation"), ("validation", "nested"))
    }
