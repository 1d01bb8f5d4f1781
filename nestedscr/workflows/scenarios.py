"""`scenarios`: market paths for another system, written as they are made."""

import json
import math
import re
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from pydantic import Field

from nestedscr import __version__
from nestedscr.cautions import Caution
from nestedscr.config.kinds import load_market
from nestedscr.config.loading import Overrides, Source
from nestedscr.config.market_config import default_years, input_warnings
from nestedscr.errors import InputError
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import on_compile
from nestedscr.parameters import MAX_SCENARIOS, MAX_TERM, Integer, Number, Term
from nestedscr.simulation.export import Export
from nestedscr.store.files import atomic
from nestedscr.workflows.computing import computing
from nestedscr.workflows.flags import flag_value
from nestedscr.workflows.out_file import check_out_file
from nestedscr.workflows.progress import Progress, Reporting

_USUAL_MATURITIES = (1.0, 5.0, 10.0)
_Paths = Annotated[Integer, Field(ge=1, le=MAX_SCENARIOS)]
_Maturity = Annotated[Number, Field(ge=0.001, le=MAX_TERM)]
_Measure = Literal["risk_neutral", "real_world"]


def export_scenarios(
    config: Source,
    out: Path,
    *,
    overrides: Overrides = (),
    measure: str = "risk_neutral",
    paths: int | str = 1000,
    years: int | str | None = None,
    maturities: str | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write a row for each path and year, and return what was written. `maturities` is like `1-5,10`."""
    progress = progress or Progress()
    loaded = load_market(config, overrides)
    subject, out = loaded.config, out.expanduser()
    check_out_file(out, (".parquet", ".csv"), overwrite, loaded.document.sightings)
    if subject.market.stored_paths is not None:
        raise InputError("the market's paths come from `market.scenarios`, so there are none to simulate")
    measure = flag_value("--measure", _Measure, measure.replace("-", "_"))
    horizon = default_years(subject) if years is None else flag_value("--years", Term, years)
    terms = _reachable(subject.market, horizon) if maturities is None else _parse_maturities(maturities)
    export = Export(flag_value("--paths", _Paths, paths), horizon, terms, measure == "real_world")
    with loaded.document.locating():
        subject.market.check_horizon(horizon + max(terms, default=0))
    about = {"measure": measure, "paths": export.paths, "years": horizon, "seed": subject.seed}
    record = {
        **about,
        "version": __version__,
        "market": subject.market.model_dump(mode="json", exclude_none=True),
    }
    economy = Economy(subject.market)
    schema = pa.schema(
        {"path": pa.int32(), "year": pa.int32(), **dict.fromkeys(export.columns(economy), pa.float64())},
        {"nestedscr": json.dumps(record)},
    )
    progress.begin("scenarios", paths=export.paths)
    with on_compile(progress.compiling), computing(workers) as threads, atomic(out) as file:
        blocks = Reporting(threads, progress).map(economy, export.tasks(economy, subject.seed))
        with _writer(file, schema, out.suffix.lower()) as writer:
            done = 0
            for figures in blocks:
                writer.write_table(_rows(figures, done, schema))
                done += figures.shape[1]
    warnings = input_warnings(loaded)
    if maturities is None and terms != _USUAL_MATURITIES:
        warnings.append(
            Caution(
                "short_curve",
                "the curve is too short for all of the usual maturities, 1, 5 and 10; see its "
                "`extrapolation`",
            )
        )
    written = {"file": str(out.absolute()), "rows": export.paths * (horizon + 1), "columns": schema.names}
    return {**written, **about, **subject.notices(warnings)}


def _parse_maturities(text: str) -> tuple[float, ...]:
    terms: list[float] = []
    for part in text.replace(",", " ").split():
        span = re.fullmatch(r"(\d{1,3})-(\d{1,3})", part)
        each = range(int(span[1]), int(span[2]) + 1) if span else ()
        terms += [flag_value("--maturities", _Maturity, term) for term in each or [part]]
    if len({f"{term:g}" for term in terms}) < len(terms):
        raise InputError(f"--maturities {text}: a maturity stands twice")
    return tuple(terms)


def _reachable(market: Market, years: int) -> tuple[float, ...]:
    curve = market.rates.fitted_curve
    end = math.inf if curve is None else curve.last_maturity
    return tuple(maturity for maturity in _USUAL_MATURITIES if years + maturity <= end)


def _writer(file: BinaryIO, schema: pa.Schema, suffix: str) -> Any:
    if suffix == ".csv":
        file.write(",".join(schema.names).encode() + b"\n")
        return pyarrow.csv.CSVWriter(
            file, schema, write_options=pyarrow.csv.WriteOptions(include_header=False)
        )
    # Random numbers neither repeat nor compress.
    counters = ["path", "year"]
    return pq.ParquetWriter(
        file, schema, use_dictionary=counters, compression=dict.fromkeys(counters, "snappy")
    )


def _rows(figures: Array, before: int, schema: pa.Schema) -> pa.Table:
    _, paths, years = figures.shape
    numbers = np.arange(before + 1, before + paths + 1, dtype=np.int32).repeat(years)
    counters = [numbers, np.tile(np.arange(years, dtype=np.int32), paths)]
    return pa.table([*counters, *figures.reshape(len(figures), -1)], schema=schema)
