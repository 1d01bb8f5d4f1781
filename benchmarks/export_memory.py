"""The peak memory of `scenarios`, which must not grow with the paths."""

import sys
import tempfile
from pathlib import Path

import yaml

from benchmarks.measure import peak_megabytes
from tests import cases
from tests.verify.figures import measured, within


def bench_ten_times_the_paths():
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "market.yaml")
        config.write_text(yaml.safe_dump({"market": cases.BASE.market}))

        def peak(suffix, paths):
            flags = ["--out", Path(folder, f"paths.{suffix}"), "--overwrite", "--years", 10, "--paths", paths]
            return peak_megabytes(
                sys.executable, "-m", "nestedscr", "scenarios", config, "--workers", 2, *flags
            )

        peak("csv", 1)  # Compiling the kernels takes memory of its own.
        for suffix in ("parquet", "csv"):
            few = peak(suffix, 100_000)
            yield measured(f"{suffix}: peak MB for 100,000 paths", few)
            yield within(
                f"{suffix}: peak for ten times as many, as a ratio", peak(suffix, 1_000_000) / few, high=1.1
            )
