"""Reports as their readers see them, and stored runs that put them to the test."""

import tempfile
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from unittest import mock

import numpy as np
import yaml

import nestedscr
from nestedscr.cautions import Caution
from nestedscr.estimators.base import Estimate
from nestedscr.estimators.registry import Nested
from nestedscr.report.page.rendering import render
from nestedscr.workflows.calibrate import calibrate
from nestedscr.workflows.check import check
from nestedscr.workflows.proxy import proxy
from tests import histories
from tests.running import PUT, every_estimator

MOST_BYTES = 2_000_000
HOSTILE = '</svg><script>alert("1")</script> $\\frac{a}{$ {{ 7*7 }} &lt; 保険 שלום \u202e\x1b[31m'
AS_SHOWN = HOSTILE.replace("\u202e", "\\u202e").replace("\x1b", "\\x1b")
TINY = {"method": "nested", "outer": 200, "inner": 2, "time_zero": 100}

_kept = tempfile.TemporaryDirectory(prefix="nestedscr-pages-")


class Read(HTMLParser):
    """A page's words, and its tags with their attributes."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.pieces, self._is_style = [], [], False
        self.feed(html)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._is_style = tag == "style"

    def handle_data(self, data):
        if not self._is_style:
            self.pieces.append(data)

    @property
    def charts(self):
        return [attributes["aria-label"] for tag, attributes in self.tags if tag == "svg"]


def whole_page(run):
    page = render(run)
    assert not page.faults, page.faults
    assert len(page.html.encode()) < MOST_BYTES
    return page.html


def put_run(out, overrides=()):
    return nestedscr.run(yaml.safe_load(PUT), out, overrides=overrides, workers=1)


def run_giving(out, scr=10.0, error=1.0, own_funds=20.0, overrides=(), **extras):
    """A run whose estimator gives these figures, and whatever tables, notes and details the test wants."""
    low, high = (None, None) if error is None else (scr - 2 * error, scr + 2 * error)
    extras["warnings"] = tuple(Caution("large_bias", sentence) for sentence in extras.get("warnings", ()))
    estimate = Estimate(scr, error, error and 0.0, low, high, None, own_funds, **extras)
    with mock.patch.object(Nested, "estimate", lambda *_: estimate):
        return put_run(out, overrides)


def _hostile(out):
    values = np.random.default_rng(1).normal(size=(3, 500))
    long = "W" * 150
    tables = {
        "scenarios": {HOSTILE: values[0], long: values[1], "loss": 10 * values[2]},
        HOSTILE: {HOSTILE: np.array([HOSTILE, long]), long: np.array([1.0, np.nan])},
    }
    overrides = {
        "name": HOSTILE + long,
        "estimators": [TINY | {"name": name} for name in (HOSTILE, long[:100], "_保" * 50)],
        "sweep": {"one_at_a_time": {"business.strike": [90, 110]}},
    }
    notes = {HOSTILE: {HOSTILE: HOSTILE, long: long}}
    warnings = (Caution("own_class", HOSTILE), Caution("own_class", long))
    return run_giving(out, overrides=overrides, tables=tables, notes=notes, warnings=warnings)


def _billions(out):
    sizes = {"business.spot": 1e12, "business.strike": 1e12, "business.cash": 5e11}
    return put_run(out, sizes | {"capital": {"rules": [2016, 2027], "max_paths": 1024}, "repeats": 3})


def _histories(out):
    rates = histories.write(out / "rates.csv", histories.simulate("cir", 1, 300))
    prices = histories.write(out / "prices.csv", histories.simulate("black_scholes", 2, 300))
    config = {
        "rates": {"model": "cir", "history": {"file": rates}},
        "equity": {"model": "black_scholes", "history": {"file": prices}},
    }
    return calibrate(config, out)


def _failed_check(out):
    rates = {"model": "cir", "initial": 0.01, "speed": 1.5, "mean": 0.08, "volatility": 0.3}
    rates |= {"steps_per_year": 1, "scheme": "implicit"}
    market = yaml.safe_load(PUT)["market"] | {"rates": rates}
    return check({"market": market}, out, paths=10_000, years=5, workers=1)


def _proxy_without_scr(out):
    """Own factors, one with a hostile name, and no own funds today."""
    random = np.random.default_rng(2)
    files = {}
    for name, count in (("fitting", 200), ("validation", 30)):
        points = random.random((count, 2))
        rows = [f"{row},{a},{b}" for row, (a, b) in enumerate(points)]
        results = [f"{row},{100 + 5 * a - 3 * b * b}" for row, (a, b) in enumerate(points)]
        files[name] = {"scenarios": out / f"{name}.csv", "results": out / f"{name}-results.csv"}
        files[name]["scenarios"].write_text("\n".join(["scenario,<i>$x^$,rate", *rows]))
        files[name]["results"].write_text("\n".join(["scenario,own_funds", *results]))
    return proxy(files, out)


HARD_RUNS = {
    "hostile": _hostile,
    "billions": _billions,
    "no-risk": lambda out: put_run(
        out, {"market.equity.volatility": 0, "estimators": every_estimator(40_000)}
    ),
    "negative": lambda out: put_run(
        out, {"market.equity.volatility": 0.01, "market.equity.drift": 0.2, "business.strike": 130}
    ),
    "no-interval": lambda out: put_run(out, {"estimators.0.inner": 1, "estimators.0.outer": 2}),
    "grid": lambda out: put_run(
        out,
        {
            "estimators": [TINY, TINY | {"name": "again", "inner": 1}],
            "sweep": {"grid": {"business.strike": [80, 100, 120], "level": [0.9, 0.99]}},
        },
    ),
    "swept-methods": lambda out: put_run(
        out, {"sweep": {"grid": {"estimators.0": [TINY, {"method": "auto", "budget": 20_000}]}}}
    ),
    "histories": _histories,
    "failed-check": _failed_check,
    "proxy-without-scr": _proxy_without_scr,
}


@cache
def hard_run(name):
    (out := Path(_kept.name, name)).mkdir(exist_ok=True)
    return HARD_RUNS[name](out)


@cache
def hard_page(name):
    return whole_page(hard_run(name))
