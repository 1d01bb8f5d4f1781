"""The memory and the time that a vendor's scenario file takes to read."""

import sys
import tempfile
import time
from pathlib import Path

import yaml

from benchmarks.measure import peak_megabytes
from nestedscr.market.market import Market
from tests.scenario_sets import MARKET, exported
from tests.verify.figures import measured, within

_MARKET = MARKET | {"rates": MARKET["rates"] | {"curve": {"rates": {1: 0.02, 100: 0.03}}}}


def _figures(suffix, scenarios=5_000):
    """Sixty years with forty maturities. The memory is that of a whole `nestedscr validate`."""
    with tempfile.TemporaryDirectory() as folder:
        file, config = Path(folder, f"paths.{suffix}"), Path(folder, "market.yaml")
        config.write_text(yaml.safe_dump({"market": {"scenarios": {"file": file.name}}}))

        def seconds_for(paths):
            exported({"market": _MARKET}, file, paths=paths, years=60, maturities="1-40")
            start = time.process_time()
            assert Market(scenarios={"file": file}).stored_paths.count == paths
            return time.process_time() - start

        seconds_for(100)
        few = seconds_for(scenarios)
        yield measured("MB on disk", file.stat().st_size / 1e6)
        yield within(
            "peak MB", peak_megabytes(sys.executable, "-m", "nestedscr", "validate", config), high=1000
        )
        yield measured("CPU seconds", few)
        yield within("time for ten times as many, as a ratio", seconds_for(10 * scenarios) / few, high=11)


def bench_reading_parquet():
    yield from _figures("parquet")


def bench_reading_csv():
    yield from _figures("csv")
