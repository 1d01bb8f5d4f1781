"""Users' classes under every estimator."""

import tempfile
from pathlib import Path

import yaml

import nestedscr
from tests import own_models
from tests.business.test_python import ACCOUNT
from tests.cases import LOW_RATES
from tests.running import every_estimator
from tests.verify.figures import agrees, measured


def _rows(market, business, budget, **files):
    with tempfile.TemporaryDirectory() as folder:
        config = {"seed": 1, "market": market, "business": business, "estimators": every_estimator(budget)}
        for name, text in {"config.yaml": yaml.safe_dump(config), **files}.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        return nestedscr.run(Path(folder, "config.yaml"), folder, workers=1).rows


def _corrected(row):
    return row["scr"] - row["bias"]


def check_estimators_agree():
    business = {"model": "python", "class": "account.py:Account", "parameters": {"premium": 100, "term": 5}}
    rows = _rows(LOW_RATES.market, business, 10_000_000, **{"account.py": ACCOUNT})
    best, *others = sorted(rows, key=lambda row: row["standard_error"])
    yield measured(f"the smallest class, {best['method']}: SCR less bias", _corrected(best))
    for row in others:
        label = f"the smallest class, {row['method']}: SCR less bias"
        yield agrees(label, _corrected(row), _corrected(best), row["standard_error"], best["standard_error"])


def check_closed_forms():
    for name, case in (("Asian note", own_models.ASIAN), ("annuities", own_models.ANNUITIES)):
        for row in _rows(case.market, case.business, 4_000_000):
            label = f"{name}, {row['method']}: SCR less bias"
            yield agrees(label, _corrected(row), case.scr, row["standard_error"], case.error)
