"""One year of every contract on a block of paths. `schedule.py` says what tracks and contracts are.

Each loop is short and runs over paths, so that it vectorises and its rows stay in the cache. The
records name their weights, which `weigh` finds: the policies that a flow is paid for, after deaths.
"""

from typing import Any

import numpy as np

from nestedscr.business.policies.decrements import death_rate, on_path, stressed_rate, with_mass_lapse
from nestedscr.business.policies.survival import weigh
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

_AHEAD = 4
"""How many contracts early a row is fetched. One contract takes less time than memory needs to answer."""


@kernel
def advance(
    units: Array,
    peaks: Array,
    persistency: Array,
    growth: Array,
    is_anniversary: bool,
    contract_terms: Any,
    contracts: Any,
    ladders: Any,
    rungs: Array,
    maturities: Any,
    weights: Any,
    survival: Any,
    annuities: Array,
    lapse_limits: tuple[float, float],
    life: tuple[Any, Any, Any],
    totals: Array,
    costs: Array,
) -> None:
    """Add to `totals`; or, if `costs` has rows, write each contract's cost to the insurer there.

    `life` is the life risks' lapse factor, mass lapse and expense factor.
    """
    lapse_level, mass_lapse, expense_level = life
    shared = np.empty((3, growth.size))
    moved_track = -1
    for number in range(contracts.size):
        contract, coming = contracts[number], contracts[min(number + _AHEAD, contracts.size - 1)]
        row, terms = contract["row"], contract_terms[contract["row"]]
        # A large book's state fits no cache, and ended contracts leave gaps in it.
        prefetch_row(persistency, coming["row"])
        if terms["track"] != moved_track:
            moved_track, coming_track = terms["track"], contract_terms[coming["row"]]["track"]
            prefetch_row(units, coming_track)
            prefetch_row(peaks, coming_track)
            _move(units, peaks, growth, is_anniversary, terms, contract["withdrawal"], shared)
        _charge(shared, persistency, terms, contract, weights, survival, expense_level, totals)
        for place in range(contract["first_ladder"], contract["last_ladder"]):
            ladder = ladders[place]
            dying = weigh(weights, survival, ladder["weight"])
            if ladder["last_rung"] - ladder["first_rung"] == 1:
                _die(shared, persistency, terms, row, rungs[0, ladder["first_rung"]], dying, totals)
            else:
                _die_on_ladder(shared, persistency, terms, row, ladder, rungs, dying, totals)
        surviving = weigh(weights, survival, contract["surviving"])
        staying = weigh(weights, survival, contract["staying"])
        if contract["withdrawal"] > 0:
            _cover_withdrawal(shared, persistency, contract, surviving, totals)
        rule = lapse_limits, lapse_level, mass_lapse
        _lapse(units, peaks, shared, persistency, terms, contract, rule, surviving, staying, totals)
        for place in range(contract["first_maturity"], contract["last_maturity"]):
            maturity = maturities[place]
            maturing = weigh(weights, survival, maturity["weight"])
            _mature(units, peaks, persistency, terms["track"], row, maturity, maturing, annuities, totals)
        if costs.shape[0]:
            _hand_over(totals, costs, row)


@inlined
def _move(
    units: Array,
    peaks: Array,
    growth: Array,
    is_anniversary: bool,
    terms: Any,
    withdrawal: float,
    shared: Array,
) -> None:
    """Take a track to the year's end, and leave in `shared` what its contracts need from on the way."""
    track, kept = terms["track"], 1 - terms["fee"]
    for i in range(growth.size):
        peak, value = (
            max(peaks[track, i], is_anniversary * units[track, i]),
            kept * growth[i] * units[track, i],
        )
        left = max(value - withdrawal, 0.0)
        shared[_VALUE, i], shared[_PEAK, i], shared[_INVERSE, i] = value, peak, 1 / max(left, 1e-100)
        units[track, i], peaks[track, i] = left, peak - withdrawal


@inlined
def _charge(
    shared: Array,
    persistency: Array,
    terms: Any,
    contract: Any,
    weights: Any,
    survival: Any,
    expense_level: Any,
    totals: Array,
) -> None:
    row, before_fee = contract["row"], 1 / (1 - terms["fee"])
    fee, present = before_fee * terms["fee"], weigh(weights, survival, contract["present"])
    on_fund = weigh(weights, survival, contract["fund_expenses"])
    per_policy = weigh(weights, survival, contract["policy_expenses"])
    for i in range(totals.shape[1]):
        value, share = shared[_VALUE, i], persistency[row, i]
        totals[FEES, i] -= fee * on_path(present, i) * value * share
        expenses = before_fee * on_path(on_fund, i) * value + on_path(per_policy, i)
        totals[EXPENSES, i] += on_path(expense_level, i) * expenses * share


@inlined
def _die(
    shared: Array, persistency: Array, terms: Any, row: int, strike: float, dying: Any, totals: Array
) -> None:
    ratchet = terms["death_ratchet"]
    for i in range(totals.shape[1]):
        shortfall = max(max(strike, ratchet * shared[_PEAK, i]) - shared[_VALUE, i], 0.0)
        totals[DEATH, i] += on_path(dying, i) * persistency[row, i] * shortfall


@inlined
def _die_on_ladder(
    shared: Array,
    persistency: Array,
    terms: Any,
    row: int,
    ladder: Any,
    rungs: Array,
    dying: Any,
    totals: Array,
) -> None:
    """Many puts by one search. With R = max(units, peak), each pays R - units + max(strike - R, 0)."""
    ratchet = terms["death_ratchet"]
    first, last = ladder["first_rung"], ladder["last_rung"]
    for i in range(totals.shape[1]):
        value = shared[_VALUE, i]
        reached = max(value, ratchet * shared[_PEAK, i])
        low, length = np.uint64(first), np.uint64(last - first)
        while length > 1:
            half = length >> np.uint64(1)
            low += half * np.uint64(rungs[0, low + half - np.uint64(1)] <= reached)
            length -= half
        above = max(rungs[2, low] - rungs[1, low] * reached, 0.0)
        totals[DEATH, i] += on_path(dying, i) * persistency[row, i] * (reached - value + above)


@inlined
def _cover_withdrawal(
    shared: Array, persistency: Array, contract: Any, surviving: Any, totals: Array
) -> None:
    row, amount = contract["row"], contract["withdrawal"]
    for i in range(totals.shape[1]):
        totals[WITHDRAWAL, i] += (
            on_path(surviving, i) * persistency[row, i] * max(amount - shared[_VALUE, i], 0.0)
        )


@inlined
def _lapse(
    units: Array,
    peaks: Array,
    shared: Array,
    persistency: Array,
    terms: Any,
    contract: Any,
    rule: tuple[tuple[float, float], Any, Any],
    surviving: Any,
    staying: Any,
    totals: Array,
) -> None:
    """Also add up the fund that stays."""
    row, track = contract["row"], terms["track"]
    base, fall = terms["lapse_rate"], terms["lapse_rate"] * terms["slope"]
    guarantee, ratchet = contract["guarantee"], terms["any_ratchet"]
    factor, largest_fall = terms["lapse_factor"], terms["largest_fall"]
    charge, can_lapse = contract["charge"], terms["can_lapse"]
    (floor, cap), lapse_level, mass_lapse = rule
    for i in range(totals.shape[1]):
        value, share = units[track, i], persistency[row, i]
        rate = base + fall - fall * max(guarantee, ratchet * peaks[track, i]) * shared[_INVERSE, i]
        rate = stressed_rate(min(max(rate * on_path(lapse_level, i), floor), cap), factor, largest_fall)
        rate = with_mass_lapse(rate, can_lapse * on_path(mass_lapse, i))
        lapsing = share * rate if value > 0 else 0.0
        totals[CHARGES, i] -= charge * on_path(surviving, i) * lapsing * value
        totals[FUND, i] += on_path(staying, i) * (share - lapsing) * value
        persistency[row, i] = share - lapsing


@inlined
def _mature(
    units: Array,
    peaks: Array,
    persistency: Array,
    track: int,
    row: int,
    maturity: Any,
    maturing: Any,
    annuities: Array,
    totals: Array,
) -> None:
    strike, ratchet = maturity["accumulation"], maturity["accumulation_ratchet"]
    for i in range(units.shape[1]):
        shortfall = max(max(strike, ratchet * peaks[track, i]) - units[track, i], 0.0)
        totals[ACCUMULATION, i] += on_path(maturing, i) * persistency[row, i] * shortfall
    rate, life = maturity["annuity_rate"], maturity["life"]
    if rate > 0:
        base, base_ratchet = maturity["income"], maturity["income_ratchet"]
        for i in range(units.shape[1]):
            lump_sum = max(strike, ratchet * peaks[track, i], units[track, i])
            income = max(base, base_ratchet * peaks[track, i]) * rate * annuities[life, i]
            totals[INCOME, i] += on_path(maturing, i) * persistency[row, i] * max(income - lump_sum, 0.0)


@inlined
def _hand_over(totals: Array, costs: Array, row: int) -> None:
    for part in range(FUND):
        for i in range(costs.shape[1]):
            costs[row, i] += totals[part, i]
            totals[part, i] = 0.0


@kernel
def annuities_by_path(death_rates: Array, factor: Array, improvement: Array, prices: Array) -> Array:
    """Life annuities where each path has a `factor` on the death rates, which improves from year to year."""
    shape = (death_rates.shape[0], factor.size)
    alive, annuities = np.ones(shape), np.zeros(shape)
    for year in range(death_rates.shape[1]):
        for i in range(factor.size):
            factor[i] *= improvement[i]
        for life in range(death_rates.shape[0]):
            rate = death_rates[life, year]
            for i in range(factor.size):
                alive[life, i] *= 1 - death_rate(rate, factor[i], 0.0)
                annuities[life, i] += alive[life, i] * prices[year, i]
    return annuities


@kernel
def sums_from_the_top(values: Array, starts: Any) -> Array:
    """Within each run of values, the sum of each with those after it."""
    sums = values.copy()
    for run in range(starts.size - 1):
        for i in range(starts[run + 1] - 2, starts[run] - 1, -1):
            sums[i] += sums[i + 1]
    return sums
