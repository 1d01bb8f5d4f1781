"""How near the estimates of time and memory, from `validate` and from `run`, come to the whole command."""

import re
import subprocess
import tempfile
import time
from pathlib import Path

import yaml

from benchmarks.books_speed import DYNAMIC
from benchmarks.measure import peak_megabytes
from nestedscr.config.kinds import kind_of
from nestedscr.config.loading import read_document
from nestedscr.config.run_config import RunConfig
from tests.book_cases import ANNUITY, SAVINGS, SAVINGS_MARKET, THESIS_MARKET, annuity_book, cohort_book
from tests.proxy_files import write_csv
from tests.running import COMMAND, ROOT, run_folders
from tests.verify.figures import within

_UNITS = {"s": 1, "minutes": 60, "hours": 3600, "days": 86_400, "MB": 1, "GB": 1000}
_MEBIBYTE = 1.048576
"""In the megabytes that `validate` prints."""


def write_book(folder, kind, size, **keys):
    """A config whose policies are in a file, as a user's are."""
    if kind == "savings":
        market, business, book = SAVINGS_MARKET, SAVINGS, cohort_book(size)
    else:
        business = ANNUITY | DYNAMIC | {"cash": 2e5 * size}
        market, book = THESIS_MARKET, annuity_book(size, True)
    write_csv(Path(folder, "book.csv"), {key: [policy[key] for policy in book] for key in book[0]})
    config = {"market": market, "business": business | {"policies": {"file": "book.csv"}}, **keys}
    Path(folder, "book.yaml").write_text(yaml.safe_dump(config))
    return Path(folder, "book.yaml")


def _amount(pattern, text):
    number, unit = re.search(pattern.format(r"(?:about|perhaps) ([\d.,]+) (\w+)"), text).groups()
    return float(number.replace(",", "")) * _UNITS[unit]


def _compared(label, config, *flags):
    """`validate` goes first, so that compiling the kernels does not count."""
    said = subprocess.run(
        [*COMMAND, "validate", config, *flags], capture_output=True, text=True, check=True
    ).stdout
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        megabytes = _MEBIBYTE * peak_megabytes(*COMMAND, "run", config, "--out", out, *flags)
        seconds = time.perf_counter() - start
        logged = (run_folders(out)[0] / "run.log").read_text(encoding="utf-8")
    ratio = _amount("Time +{}", said) / seconds
    yield within(f"{label}: validate's time over the true {seconds:,.1f} s", ratio, 1 / 3, 3)
    yield within(f"{label}: run's time over the same", _amount("to take {}", logged) / seconds, 1 / 3, 3)
    ratio = _amount("Memory +{}", said) / megabytes
    yield within(f"{label}: memory over the true {megabytes:,.0f} MB", ratio, 1 / 2, 2)


def bench_examples():
    """Every example that `run` takes."""
    for config in sorted((ROOT / "configs").glob("*.yaml")):
        if kind_of(read_document(config, ()).root.value) is RunConfig:
            yield from _compared(config.stem, config)


def bench_many_scenarios():
    """Where the outer scenarios, and not the libraries, take most of the memory."""
    estimators = {
        "nested": "outer: 5e6, inner: 2, time_zero: 1e4",
        "screening": "outer: 2e6, first_inner: 4, budget: 1.5e7",
        "sequential": "outer: 2e6, budget: 1.5e7",
        "lsmc": "outer: 2e6, inner: 2, time_zero: 1e4",
    }
    for method, sizes in estimators.items():
        yield from _compared(
            method, ROOT / "configs/base.yaml", f"--set=estimators=[{{method: {method}, {sizes}}}]"
        )


def bench_books():
    for kind, size in (("savings", 100), ("annuities", 1000), ("savings", 10_000), ("annuities", 100_000)):
        with tempfile.TemporaryDirectory() as folder:
            yield from _compared(f"{size:,} {kind}", write_book(folder, kind, size))
