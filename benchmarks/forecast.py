"""How near `validate`'s estimates of time and memory come to the whole `run` command."""

import re
import subprocess
import tempfile
import time
from pathlib import Path

import yaml

from benchmarks.books_speed import DYNAMIC
from benchmarks.measure import peak_megabytes
from tests.book_cases import ANNUITY, SAVINGS, SAVINGS_MARKET, THESIS_MARKET, annuity_book, cohort_book
from tests.proxy_files import write_csv
from tests.running import COMMAND, ROOT
from tests.verify.figures import within

_UNITS = {"s": 1, "minutes": 60, "hours": 3600, "days": 86_400, "MB": 1, "GB": 1000}
_MEBIBYTE = 1.048576
"""In the megabytes that `validate` prints."""


def write_book(folder, kind, size, **keys):
    """A config whose policies are in a file, as a user's are."""
    if kind == "annuities":
        market, business, book = (
            THESIS_MARKET,
            ANNUITY | DYNAMIC | {"cash": 2e5 * size},
            annuity_book(size, True),
        )
    else:
        market, business, book = SAVINGS_MARKET, SAVINGS, cohort_book(size)
    write_csv(Path(folder, "book.csv"), {key: [policy[key] for policy in book] for key in book[0]})
    config = {"market": market, "business": business | {"policies": {"file": "book.csv"}}, **keys}
    Path(folder, "book.yaml").write_text(yaml.safe_dump(config))
    return Path(folder, "book.yaml")


def _compared(label, config, *flags):
    said = subprocess.run([*COMMAND, "validate", config, *flags], capture_output=True, text=True).stdout
    expected = [
        float(found[1].replace(",", "")) * _UNITS[found[2]]
        for fact in ("Time", "Memory")
        if (found := re.search(rf"^  {fact} +(?:about|perhaps) (\S+) (\w+)", said, re.MULTILINE))
    ]
    if not expected:
        return  # The config is another command's.
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        megabytes = _MEBIBYTE * peak_megabytes(*COMMAND, "run", config, "--out", out, *flags)
        seconds = time.perf_counter() - start
    yield within(f"{label}: estimate over the true {seconds:,.1f} s", expected[0] / seconds, 1 / 3, 3)
    yield within(f"{label}: estimate over the true {megabytes:,.0f} MB", expected[1] / megabytes, 1 / 2, 2)


def bench_examples():
    for config in sorted((ROOT / "configs").glob("*.yaml")):
        yield from _compared(config.stem, config)


def bench_many_scenarios():
    estimators = {
        "nested": "outer: 1e7, inner: 2, time_zero: 1e4",
        "screening": "outer: 4e6, first_inner: 4, budget: 3e7",
        "sequential": "outer: 4e6, budget: 4e7",
        "lsmc": "outer: 4e6, inner: 2, time_zero: 1e4",
        "mlmc": "tolerance: 0.3%",
        "auto": "tolerance: 0.002%",
    }
    for method, sizes in estimators.items():
        yield from _compared(
            method, ROOT / "configs/base.yaml", f"--set=estimators=[{{method: {method}, {sizes}}}]"
        )


def bench_books():
    for kind in ("annuities", "savings"):
        for size in (100, 1000, 10_000, 100_000):
            with tempfile.TemporaryDirectory() as folder:
                yield from _compared(f"{size:,} {kind}", write_book(folder, kind, size))
