"""A with-profit fund's trace holds what an actuary needs to redo a year, beside the config."""

import csv
from itertools import pairwise

import numpy as np
import pytest

from tests.fund_cases import ASSETS, MARKET, WITH_PROFITS
from tests.running import invoke, write_config


def test_each_year_can_be_redone_from_the_trace(tmp_path):
    fund, ids = WITH_PROFITS, [policy["id"] for policy in WITH_PROFITS["policies"]]
    config = write_config(tmp_path, {"seed": 1, "market": MARKET, "business": fund})
    chosen = [word for name in ids for word in ("--policy", name)]
    assert invoke("trace", config, "--time-zero", *chosen, "--out", tmp_path / "trace.csv").exit_code == 0
    with (tmp_path / "trace.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [
            {
                name.removeprefix("state."): float(cell)
                for name, cell in row.items()
                if cell and name != "measure"
            }
            for row in csv.DictReader(file)
        ]
    g = np.array([policy.get("guarantee", 0) for policy in fund["policies"]])
    base = np.array([policy.get("lapse_rate", fund["lapses"]["base"]) for policy in fund["policies"]])

    def cohorts(row, name):
        return np.array([row[f"{name}[{each}]"] for each in ids])

    for last, now in pairwise(rows[:-1]):
        L, c, q = cohorts(last, "account"), cohorts(last, "credited"), cohorts(now, "table_death_rate")
        m = now["zero_bond_8"] ** (-1 / 8) - 1 - 0.005
        s = (1 - q) * (
            1 - np.clip(base + np.interp(c - m, *zip(*fund["lapses"]["dynamic"].items(), strict=True)), 0, 1)
        )
        a = (L.sum() + last["profit_reserve"]) / last["book_value"]
        payments = sum(
            last[f"index.{name}"] * now[f"{name}_growth"] * share for name, share in ASSETS["income"].items()
        )
        bond_income = now["bond_receipts"] + now["bonds_book_before_trading"] - last["bonds_book"]
        income = last["cash"] * (now["cash_growth"] - 1) + bond_income + payments
        bond_gains = (1 - now["share_of_bonds_kept"]) * (
            now["bonds_before_trading"] - now["bonds_book_before_trading"]
        )
        reserve = last["capitalisation_reserve"] + bond_gains
        shared = income + now["index_gains"] + min(reserve, 0) + now["gains_realised"]
        owed = 0.85 * a * shared - 0.006 * L.sum() - g @ L
        wanted = (s * L) @ np.maximum(0.4 * c + 0.6 * m - g, 0)
        bonus = max(min(wanted, last["profit_reserve"] + max(owed, 0)), last["reserve_aged_3"])
        expected = {
            "savers_part": a,
            "market_rate": m,
            "book_income": income,
            "capitalisation_reserve": max(reserve, 0),
            "income_shared": shared,
            "owed": owed,
            "bonus_wanted": wanted,
            "bonus": bonus,
            "profit_reserve": last["profit_reserve"] + max(owed, 0) - bonus,
            "part.deaths": (L * (1 + g)) @ q,
            "shareholders": shared - g @ L - max(owed, 0) - now["part.expenses"] + now["charges"],
            "assets": now["cash"] + now["bonds"] + now["index.equity"] + now["index.property"],
            "book_surplus": rows[0]["book_surplus"],
        }
        assert {name: now[name] for name in expected} == pytest.approx(expected, abs=1e-8)
