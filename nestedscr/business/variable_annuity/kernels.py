"""One year of every contract on a block of paths. `schedule.py` says what a contract is.

Each loop is short and runs over paths, so that it vectorises and its rows stay in the cache.
"""

from typing import Any

import numpy as np

from nestedscr.business.lapses import stressed_rate
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import inlined, kernel

PARTS = (
    "death_guarantee",
    "accumulation_guarantee",
    "withdrawal_guarantee",
    "income_guarantee",
    "fees",
    "surrender_charges",
    "expenses",
)
"""What the insurer's cash pays, or with a minus sign receives. The row after them is the fund that stays."""
DEATH, ACCUMULATION, WITHDRAWAL, INCOME, FEES, CHARGES, EXPENSES, FUND = range(8)


@kernel
def advance(
    units: Array,
    peaks: Array,
    persistency: Array,
    growth: Array,
    contracts: Any,
    rungs: Array,
    maturities: Any,
    annuities: Array,
    lapse_limits: tuple[float, float],
    totals: Array,
    costs: Array,
) -> None:
    """Add to `totals`; or, if `costs` has rows, write each contract's cost to the insurer there."""
    for number in range(contracts.size):
        contract = contracts[number]
        row = contract["row"]
        if contract["has_ratchet"]:
            _ratchet(units, peaks, row)
        _grow(units, persistency, row, growth, contract, totals)
        first, last = contract["first_rung"], contract["last_rung"]
        if last - first == 1:
            _die(
                units,
                peaks,
                persistency,
                row,
                contract["death_ratchet"],
                rungs[0, first],
                rungs[1, first],
                totals,
            )
        elif last > first:
            _die_on_ladder(
                units, peaks, persistency, row, contract["death_ratchet"], rungs, first, last, totals
            )
        if contract["withdrawal"] > 0:
            _withdraw(units, peaks, persistency, row, contract, totals)
        if contract["lapse_rate"] > 0 or lapse_limits[0] > 0:
            _lapse(units, peaks, persistency, row, contract, lapse_limits, totals)
        for maturity in range(contract["first_maturity"], contract["last_maturity"]):
            _mature(units, peaks, persistency, row, maturities[maturity], annuities, totals)
        if costs.shape[0]:
            _hand_over(totals, costs, row)
        else:
            staying = contract["staying"]
            for i in range(growth.size):
                totals[FUND, i] += staying * persistency[row, i] * units[row, i]


@inlined
def _ratchet(units: Array, peaks: Array, row: int) -> None:
    for i in range(units.shape[1]):
        peaks[row, i] = max(peaks[row, i], units[row, i])


@inlined
def _grow(units: Array, persistency: Array, row: int, growth: Array, contract: Any, totals: Array) -> None:
    kept, fees = 1 - contract["fee"], contract["fee"] * contract["present"]
    on_fund, per_policy = contract["fund_expenses"], contract["policy_expenses"]
    for i in range(growth.size):
        grown, share = units[row, i] * growth[i], persistency[row, i]
        units[row, i] = kept * grown
        totals[FEES, i] -= fees * grown * share
        totals[EXPENSES, i] += (on_fund * grown + per_policy) * share


@inlined
def _die(
    units: Array,
    peaks: Array,
    persistency: Array,
    row: int,
    ratchet: float,
    strike: float,
    weight: float,
    totals: Array,
) -> None:
    for i in range(units.shape[1]):
        shortfall = max(max(strike, ratchet * peaks[row, i]) - units[row, i], 0.0)
        totals[DEATH, i] += weight * persistency[row, i] * shortfall


@inlined
def _die_on_ladder(
    units: Array,
    peaks: Array,
    persistency: Array,
    row: int,
    ratchet: float,
    rungs: Array,
    first: int,
    last: int,
    totals: Array,
) -> None:
    """Many puts by one search. With R = max(units, peak), each pays R - units + max(strike - R, 0)."""
    for i in range(units.shape[1]):
        reached = max(units[row, i], ratchet * peaks[row, i])
        low, length = np.uint64(first), np.uint64(last - first)
        while length > 1:
            half = length >> np.uint64(1)
            low += half * np.uint64(rungs[0, low + half - np.uint64(1)] <= reached)
            length -= half
        above = max(rungs[2, low] - rungs[1, low] * reached, 0.0)
        totals[DEATH, i] += persistency[row, i] * (rungs[1, first] * (reached - units[row, i]) + above)


@inlined
def _withdraw(units: Array, peaks: Array, persistency: Array, row: int, contract: Any, totals: Array) -> None:
    amount, weight = contract["withdrawal"], contract["surviving"]
    for i in range(units.shape[1]):
        left = units[row, i] - amount
        totals[WITHDRAWAL, i] += weight * persistency[row, i] * max(-left, 0.0)
        units[row, i] = max(left, 0.0)
        peaks[row, i] -= amount


@inlined
def _lapse(
    units: Array,
    peaks: Array,
    persistency: Array,
    row: int,
    contract: Any,
    limits: tuple[float, float],
    totals: Array,
) -> None:
    base, slope = contract["lapse_rate"], contract["slope"]
    guarantee, ratchet = contract["guarantee"], contract["any_ratchet"]
    factor, largest_fall = contract["lapse_factor"], contract["largest_fall"]
    charges = contract["charge"] * contract["surviving"]
    floor, cap = limits
    for i in range(units.shape[1]):
        value, share = units[row, i], persistency[row, i]
        rate = base * (1 - slope * (max(guarantee, ratchet * peaks[row, i]) / max(value, 1e-100) - 1))
        rate = stressed_rate(min(max(rate, floor), cap), factor, largest_fall)
        lapsing = share * rate if value > 0 else 0.0
        totals[CHARGES, i] -= charges * lapsing * value
        persistency[row, i] = share - lapsing


@inlined
def _mature(
    units: Array, peaks: Array, persistency: Array, row: int, maturity: Any, annuities: Array, totals: Array
) -> None:
    weight, strike, ratchet = maturity["weight"], maturity["accumulation"], maturity["accumulation_ratchet"]
    for i in range(units.shape[1]):
        shortfall = max(max(strike, ratchet * peaks[row, i]) - units[row, i], 0.0)
        totals[ACCUMULATION, i] += weight * persistency[row, i] * shortfall
    rate, life = maturity["annuity_rate"], maturity["life"]
    if rate > 0:
        base, base_ratchet = maturity["income"], maturity["income_ratchet"]
        for i in range(units.shape[1]):
            lump_sum = max(strike, ratchet * peaks[row, i], units[row, i])
            income = max(base, base_ratchet * peaks[row, i]) * rate * annuities[life, i]
            totals[INCOME, i] += weight * persistency[row, i] * max(income - lump_sum, 0.0)


@inlined
def _hand_over(totals: Array, costs: Array, row: int) -> None:
    for part in range(FUND):
        for i in range(costs.shape[1]):
            costs[row, i] += totals[part, i]
            totals[part, i] = 0.0


@kernel
def sums_from_the_top(values: Array, starts: Any) -> Array:
    """Within each run of values, the sum of each with those after it."""
    sums = values.copy()
    for run in range(starts.size - 1):
        for i in range(starts[run + 1] - 2, starts[run] - 1, -1):
            sums[i] += sums[i + 1]
    return sums
