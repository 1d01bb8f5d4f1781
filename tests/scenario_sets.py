"""Our own paths as a vendor would send them, and what the simulation makes of the same paths."""

import numpy as np
import pyarrow.parquet as pq

from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.numerics.philox import stream_key
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.workflows.scenarios import export_scenarios

CURVE = {"rates": {1: 0.02, 5: 0.025, 40: 0.03}}
MARKET = {
    "rates": {"model": "hull_white", "curve": CURVE, "speed": 0.05, "volatility": 0.008},
    "equity": {"model": "black_scholes", "drift": 0.05, "volatility": 0.15},
    "correlation": 0.2,
}


def exported(config, file, **flags):
    export_scenarios(config, file, workers=1, overwrite=True, **{"maturities": "1-20"} | flags)
    return file


def columns_of(file):
    table = pq.read_table(file)
    return {name: table[name].to_numpy() for name in table.column_names}


def write_rows(file, header, rows, separator=","):
    file.parent.mkdir(exist_ok=True)
    file.write_text(
        "\n".join(separator.join(map(str, row)) for row in [header, *np.array(rows, object).tolist()]) + "\n"
    )
    return str(file)


def write_columns(file, columns, separator=","):
    return write_rows(
        file,
        list(columns),
        list(zip(*(np.asarray(each).tolist() for each in columns.values()), strict=True)),
        separator,
    )


def simulated_own_funds(config, paths, shock=None):
    """On each of the paths that `scenarios` exports, with no file in between."""
    subject = load(RunConfig, config).config
    model = Projection(subject.market, subject.business, shock)
    noise = Noise(
        stream_key(subject.seed, "scenarios"), Runs.from_today(np.array([paths])), model.shape(True)
    )
    return model.values(noise, np.zeros(model.term))
