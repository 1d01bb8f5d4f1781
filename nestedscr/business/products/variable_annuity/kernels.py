"""One year of every contract on a block of paths. `schedule.py` says what tracks and contracts are.

Each loop is short and runs over paths, so that it vectorises and its rows stay in the cache.
"""

from typing import Any

import numpy as np

from nestedscr.business.policies.decrements import stressed_rate
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import inlined, kernel
from nestedscr.numerics.prefetch import prefetch_row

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

_VALUE, _PEAK, _INVERSE = range(3)
"""A track's units after the fee, its peak before the withdrawal, and 1 over its units after that."""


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
    shared = np.empty((3, growth.size))
    for number in range(contracts.size):
        contract, coming = contracts[number], contracts[min(number + 2, contracts.size - 1)]
        # A large book's state fits no cache, and ended contracts leave gaps in it.
        prefetch_row(persistency, coming["row"])
        if number == 0 or contract["track"] != contracts[number - 1]["track"]:
            prefetch_row(units, coming["track"])
            prefetch_row(peaks, coming["track"])
            _move(units, peaks, growth, contract, shared)
        _charge(shared, persistency, contract, totals)
        rung_count = contract["last_rung"] - contract["first_rung"]
        if rung_count == 1:
            _die(shared, persistency, contract, rungs, totals)
        elif rung_count > 1:
            _die_on_ladder(shared, persistency, contract, rungs, totals)
        if contract["withdrawal"] > 0:
            _cover_withdrawal(shared, persistency, contract, totals)
        _lapse(units, peaks, shared, persistency, contract, lapse_limits, totals)
        for maturity in range(contract["first_maturity"], contract["last_maturity"]):
            _mature(units, peaks, persistency, contract, maturities[maturity], annuities, totals)
        if costs.shape[0]:
            _hand_over(totals, costs, contract["row"])


@inlined
def _move(units: Array, peaks: Array, growth: Array, contract: Any, shared: Array) -> None:
    """Take a track to the year's end, and leave in `shared` what its contracts need from on the way."""
    track, kept, amount = contract["track"], 1 - contract["fee"], contract["withdrawal"]
    is_anniversary = contract["is_anniversary"]
    for i in range(growth.size):
        peak, value = (
            max(peaks[track, i], is_anniversary * units[track, i]),
            kept * growth[i] * units[track, i],
        )
        left = max(value - amount, 0.0)
        shared[_VALUE, i], shared[_PEAK, i], shared[_INVERSE, i] = value, peak, 1 / max(left, 1e-100)
        units[track, i], peaks[track, i] = left, peak - amount


@inlined
def _charge(shared: Array, persistency: Array, contract: Any, totals: Array) -> None:
    row, before_fee = contract["row"], 1 / (1 - contract["fee"])
    fees = before_fee * contract["fee"] * contract["present"]
    on_fund, per_policy = before_fee * contract["fund_expenses"], contract["policy_expenses"]
    for i in range(totals.shape[1]):
        value, share = shared[_VALUE, i], persistency[row, i]
        totals[FEES, i] -= fees * value * share
        totals[EXPENSES, i] += (on_fund * value + per_policy) * share


@inlined
def _die(shared: Array, persistency: Array, contract: Any, rungs: Array, totals: Array) -> None:
    row, ratchet = contract["row"], contract["death_ratchet"]
    strike, weight = rungs[0, contract["first_rung"]], rungs[1, contract["first_rung"]]
    for i in range(totals.shape[1]):
        shortfall = max(max(strike, ratchet * shared[_PEAK, i]) - shared[_VALUE, i], 0.0)
        totals[DEATH, i] += weight * persistency[row, i] * shortfall


@inlined
def _die_on_ladder(shared: Array, persistency: Array, contract: Any, rungs: Array, totals: Array) -> None:
    """Many puts by one search. With R = max(units, peak), each pays R - units + max(strike - R, 0)."""
    row, ratchet = contract["row"], contract["death_ratchet"]
    first, last = contract["first_rung"], contract["last_rung"]
    for i in range(totals.shape[1]):
        value = shared[_VALUE, i]
        reached = max(value, ratchet * shared[_PEAK, i])
        low, length = np.uint64(first), np.uint64(last - first)
        while length > 1:
            half = length >> np.uint64(1)
            low += half * np.uint64(rungs[0, low + half - np.uint64(1)] <= reached)
            length -= half
        above = max(rungs[2, low] - rungs[1, low] * reached, 0.0)
        totals[DEATH, i] += persistency[row, i] * (rungs[1, first] * (reached - value) + above)


@inlined
def _cover_withdrawal(shared: Array, persistency: Array, contract: Any, totals: Array) -> None:
    row, amount, weight = contract["row"], contract["withdrawal"], contract["surviving"]
    for i in range(totals.shape[1]):
        totals[WITHDRAWAL, i] += weight * persistency[row, i] * max(amount - shared[_VALUE, i], 0.0)


@inlined
def _lapse(
    units: Array,
    peaks: Array,
    shared: Array,
    persistency: Array,
    contract: Any,
    limits: tuple[float, float],
    totals: Array,
) -> None:
    """Also add up the fund that stays."""
    row, track = contract["row"], contract["track"]
    base, fall = contract["lapse_rate"], contract["lapse_rate"] * contract["slope"]
    guarantee, ratchet = contract["guarantee"], contract["any_ratchet"]
    factor, largest_fall = contract["lapse_factor"], contract["largest_fall"]
    charges, staying = contract["charge"] * contract["surviving"], contract["staying"]
    floor, cap = limits
    for i in range(totals.shape[1]):
        value, share = units[track, i], persistency[row, i]
        rate = base + fall - fall * max(guarantee, ratchet * peaks[track, i]) * shared[_INVERSE, i]
        rate = stressed_rate(min(max(rate, floor), cap), factor, largest_fall)
        lapsing = share * rate if value > 0 else 0.0
        totals[CHARGES, i] -= charges * lapsing * value
        totals[FUND, i] += staying * (share - lapsing) * value
        persistency[row, i] = share - lapsing


@inlined
def _mature(
    units: Array,
    peaks: Array,
    persistency: Array,
    contract: Any,
    maturity: Any,
    annuities: Array,
    totals: Array,
) -> None:
    row, track = contract["row"], contract["track"]
    weight, strike, ratchet = maturity["weight"], maturity["accumulation"], maturity["accumulation_ratchet"]
    for i in range(units.shape[1]):
        shortfall = max(max(strike, ratchet * peaks[track, i]) - units[track, i], 0.0)
        totals[ACCUMULATION, i] += weight * persistency[row, i] * shortfall
    rate, life = maturity["annuity_rate"], maturity["life"]
    if rate > 0:
        base, base_ratchet = maturity["income"], maturity["income_ratchet"]
        for i in range(units.shape[1]):
            lump_sum = max(strike, ratchet * peaks[track, i], units[track, i])
            income = max(base, base_ratchet * peaks[track, i]) * rate * annuities[life, i]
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
