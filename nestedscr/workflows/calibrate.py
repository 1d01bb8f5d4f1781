"""`calibrate`: from quotes and histories to a stored market."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyarrow as pa
from threadpoolctl import threadpool_limits

from nestedscr.cautions import Caution
from nestedscr.config.calibration_config import CalibrationConfig
from nestedscr.config.doubts import doubts
from nestedscr.config.loading import Document, Overrides, Source, load
from nestedscr.config.market_config import MarketConfig
from nestedscr.config.yaml_text import dump_yaml
from nestedscr.market.calibration.fits import ModelFit
from nestedscr.store.stored import StoredRun
from nestedscr.store.writer import RunWriter
from nestedscr.workflows.folder import Folder, start_run
from nestedscr.workflows.report import write_report

_BESIDE = (
    "# Outside its run's folder, keep this beside the calibration's config, which has the curve's file.\n"
)
_PARAMETERS = pa.schema(
    {
        "fit": pa.string(),
        "parameter": pa.string(),
        "value": pa.float64(),
        "standard_error": pa.float64(),
        "status": pa.string(),
    }
)


def calibrate(config: Source, out: Folder = "runs", *, overrides: Overrides = ()) -> StoredRun:
    """Store `market.yaml` and each fit's figures. A fit that does not converge is a breach."""
    loaded = load(CalibrationConfig, config, overrides)
    with threadpool_limits(1), loaded.document.locating():
        market, fits, warnings = loaded.config.fit()
    missing = [part for part in ("rates", "equity") if part not in market]
    if missing:
        sentence = f"the market has no `{missing[0]}` yet; add that section before using it"
        warnings.append(Caution("incomplete_market", sentence))
    else:
        load(MarketConfig, {"market": market})
    _name_curve_as_typed(market, loaded.document)
    with start_run("calibrate", loaded, out) as writer:
        _store(writer, loaded.config, market, fits)
        writer.warn(*doubts(loaded), *(warning for fit in fits for warning in fit.warnings), *warnings)
        writer.breach(*(f"{fit.name}: the fit did not converge" for fit in fits if not fit.converged))
        write_report(writer)
    return writer.stored


def _name_curve_as_typed(market: dict[str, Any], document: Document) -> None:
    """A relative path stays one, so that the block works wherever the config's folder is checked out.

    A pattern becomes the file that it found, since next month's curve needs next month's calibration.
    """
    curve = market.get("rates", {}).get("curve", {})
    if "file" not in curve:
        return
    found, typed = Path(curve["file"]), str(document.root.at(("rates", "curve", "file")).value)
    if document.sightings[found].pattern is None:
        curve["file"] = typed
    elif not Path(typed).expanduser().is_absolute():
        curve["file"] = Path(os.path.relpath(found, document.folder.resolve())).as_posix()


def _store(
    writer: RunWriter, config: CalibrationConfig, market: dict[str, Any], fits: list[ModelFit]
) -> None:
    described = [
        {"fit": fit.name, "model": fit.model, "method": fit.method, "converged": fit.converged}
        | {"parameters": [asdict(estimate) for estimate in fit.estimates], "quality": fit.quality}
        | ({"unused": list(fit.unused)} if fit.unused else {})
        for fit in fits
    ]
    file = market.get("rates", {}).get("curve", {}).get("file")
    is_relative = file is not None and not Path(file).expanduser().is_absolute()
    dated = config.model_dump(mode="json", include={"valuation_date"}, exclude_none=True)
    writer.write_text("market.yaml", (_BESIDE if is_relative else "") + dump_yaml(dated | {"market": market}))
    writer.write_figures("calibration", {"market": market, "fits": described, "data": config.data_summary()})
    rows = [{"fit": fit.name, **asdict(estimate)} for fit in fits for estimate in fit.estimates]
    writer.write_table("parameters", pa.Table.from_pylist(rows, _PARAMETERS))
    for fit in fits:
        for name, columns in fit.tables.items():
            writer.write_table(f"tables/{fit.name}/{name}", columns)
