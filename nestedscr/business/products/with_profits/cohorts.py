"""The cohorts' exits, premiums and bonuses.

The state has three rows for each cohort: its policies in force, the account of one of them, and the rate that
it was last credited. A year takes two passes over them, since the bonus depends on totals from the first.
"""

from typing import Any

import numpy as np

from nestedscr.business.policies.decrements import death_rate, stressed_rate, with_mass_lapse
from nestedscr.business.products.fund import (
    EXPENSE_FACTOR,
    EXPENSE_PRICES,
    EXTRA_DEATHS,
    LAPSE_FACTOR,
    MASS_LAPSE,
    MORTALITY_FACTOR,
)
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import inlined, kernel

# The rows of the totals over cohorts. Surrenders are before their charge, and premiums before theirs.
DEATHS, SURRENDERS, EXPENSES, PREMIUMS, INTEREST, STAYING, WANTED, MATURING, GUARANTEED = range(9)
# The rows of the second pass's totals.
MATURITIES, GUARANTEED_MATURITIES, ACCOUNTS = range(3)


@inlined
def _wanted_rate(credited: float, market_rate: float, guarantee: float, smoothing: float) -> float:
    return max(smoothing * credited + (1 - smoothing) * market_rate - guarantee, 0.0)


@kernel
def take_exits(
    in_force: Array,
    accounts: Array,
    credited: Array,
    cohorts: Any,
    conditions: Array,
    market_rate: Array,
    dynamic: Array,
    rules: Array,
    detail: bool,
    costs: Array,
) -> Array:
    """Steps 4 and 5, and the bonus wanted. Only `in_force` moves; the accounts wait for their bonus.

    The guaranteed benefits are added up only in `detail`, and each cohort's flow only if `costs` has rows.
    The loops are short because the compiler vectorises only those that touch few arrays.
    """
    smoothing, leavers_share, surrender_charge, commission = rules
    paths = in_force.shape[1]
    totals = np.zeros((GUARANTEED + 1, paths))
    lapse, dying, lapsing = np.empty(paths), np.empty(paths), np.empty(paths)
    deaths, surrenders, spent = np.empty(paths), np.empty(paths), np.empty(paths)
    for cohort in cohorts:
        row, guarantee, partial = cohort["row"], cohort["guarantee"], cohort["partial"]
        count, account, last_rate = in_force[row], accounts[row], credited[row]

        base, lowest = cohort["base_lapse"], dynamic[1, 0]
        on_account, on_policy = cohort["account_expenses"], cohort["policy_expenses"]
        for i in range(paths):
            lapse[i] = base * conditions[LAPSE_FACTOR, i] + lowest
            share = on_account * conditions[EXPENSE_FACTOR, i] + commission
            spent[i] = count[i] * (share * account[i] + on_policy * conditions[EXPENSE_PRICES, i])
        for point in range(1, dynamic.shape[1]):
            start, width = dynamic[0, point - 1], dynamic[0, point] - dynamic[0, point - 1]
            slope = (dynamic[1, point] - dynamic[1, point - 1]) / width
            if slope != 0:
                for i in range(paths):
                    lapse[i] += slope * min(max(last_rate[i] - market_rate[i] - start, 0.0), width)

        table_rate, can_lapse = cohort["death_rate"], cohort["can_lapse"]
        factor, largest_fall = cohort["lapse_factor"], cohort["largest_fall"]
        for i in range(paths):
            rate = stressed_rate(min(max(lapse[i], 0.0), 1.0), factor, largest_fall)
            rate = with_mass_lapse(rate, can_lapse * conditions[MASS_LAPSE, i])
            q = death_rate(table_rate, conditions[MORTALITY_FACTOR, i], conditions[EXTRA_DEATHS, i])
            alive = count[i] * (1 - q)
            dying[i] = count[i] * q
            count[i] = alive * (1 - rate)
            lapsing[i] = alive * rate + count[i] * partial

        for i in range(paths):
            leavers_rate = max(leavers_share * last_rate[i], guarantee) if leavers_share > 0 else guarantee
            deaths[i] = dying[i] * account[i] * (1 + leavers_rate)
            surrenders[i] = lapsing[i] * account[i] * (1 + leavers_rate)
            staying = count[i] * account[i] * (1 - partial)
            totals[INTEREST, i] += guarantee * staying + leavers_rate * (dying[i] + lapsing[i]) * account[i]
        for i in range(paths):
            staying = count[i] * account[i] * (1 - partial)
            wanted = _wanted_rate(last_rate[i], market_rate[i], guarantee, smoothing)
            totals[STAYING, i] += staying
            totals[WANTED, i] += staying * wanted
        premium = cohort["premium"]
        for i in range(paths):
            totals[DEATHS, i] += deaths[i]
            totals[SURRENDERS, i] += surrenders[i]
            totals[EXPENSES, i] += spent[i]
            totals[PREMIUMS, i] += count[i] * premium

        if cohort["matures"]:
            for i in range(paths):
                totals[MATURING, i] += count[i] * account[i] * (1 - partial) * (1 + guarantee)
        if detail:
            shadow = cohort["shadow"]
            for i in range(paths):
                totals[GUARANTEED, i] += shadow * (dying[i] + lapsing[i] * (1 - surrender_charge))
        if costs.shape[0]:
            for i in range(paths):
                paid = deaths[i] + surrenders[i] * (1 - surrender_charge)
                costs[row, i] = paid + spent[i] - count[i] * premium
    return totals


@kernel
def credit_bonus(
    in_force: Array,
    accounts: Array,
    credited: Array,
    cohorts: Any,
    market_rate: Array,
    smoothing: float,
    share_granted: Array,
    extra_rate: Array,
    maturities: Array,
) -> Array:
    """Step 9's sharing, and step 10's maturities, which are left in `maturities` if it has rows.

    Each cohort gets `share_granted` of the rate that it wanted, and all get `extra_rate` besides.
    """
    paths = in_force.shape[1]
    totals = np.zeros((ACCOUNTS + 1, paths))
    for cohort in cohorts:
        row, guarantee, kept, premium = (
            cohort["row"],
            cohort["guarantee"],
            1 - cohort["partial"],
            cohort["net_premium"],
        )
        count, account, rate = in_force[row], accounts[row], credited[row]
        total = totals[MATURITIES if cohort["matures"] else ACCOUNTS]
        for i in range(paths):
            wanted = _wanted_rate(rate[i], market_rate[i], guarantee, smoothing)
            rate[i] = guarantee + share_granted[i] * wanted + extra_rate[i]
        for i in range(paths):
            account[i] = account[i] * kept * (1 + rate[i]) + premium
            total[i] += count[i] * account[i]
        if cohort["matures"]:
            if maturities.shape[0]:
                for i in range(paths):
                    maturities[row, i] = count[i] * account[i]
            shadow = cohort["shadow"] * kept
            for i in range(paths):
                totals[GUARANTEED_MATURITIES, i] += count[i] * shadow
                count[i] = 0.0
    return totals
