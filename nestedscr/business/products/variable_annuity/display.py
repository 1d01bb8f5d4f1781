"""A variable annuity book in an actuary's terms, for `validate` and the trace."""

import numpy as np

from nestedscr.business.base import State
from nestedscr.business.policies.book import span
from nestedscr.business.policies.survival import survival_workings
from nestedscr.business.products.variable_annuity.schedule import GUARANTEES, ContractSchedule
from nestedscr.numerics.arrays import Array


def policy_workings(schedule: ContractSchedule, state: State, year: int) -> dict[str, Array]:
    """A row for each policy, where the state pools them."""
    book, everyone, last_year = schedule.book, slice(None), max(year - 1, 0)
    units, peaks, persistency = schedule.by_policy(state).values()
    running = np.where(book.term >= year, 1.0, 0.0)[:, None]
    size = running * schedule.size[:, None]
    alive, mortality = survival_workings(book, state, year)
    figures: dict[str, Array] = {
        **mortality,
        "in_force": running * book.count[:, None] * alive * persistency,
        "units": size * units,
    }
    withdrawal = (schedule.withdrawn(year, everyone) - schedule.withdrawn(last_year, everyone))[:, None]
    if book.terms["withdrawal_rate"].any():
        figures["withdrawal"] = size * withdrawal
    for name in GUARANTEES:
        ratchet, before = book.terms[f"{name}_ratchet"][:, None], name == "death"
        if ratchet.any() or book.terms[f"{name}_level"].any():
            fixed = schedule.guarantee(name, year, last_year if before else year, everyone)[:, None]
            figures[f"guaranteed_{name}"] = size * np.maximum(fixed, ratchet * (peaks + before * withdrawal))
    return figures


def terms_summary(terms: dict[str, Array]) -> dict[str, str]:
    lines = {}
    for name in GUARANTEES:
        level, roll_up, ratchet = (terms[f"{name}_{key}"] for key in ("level", "roll_up", "ratchet"))
        if (has := level + ratchet > 0).any():
            text = f"level {span(level[has], '.0%')}, roll-up {span(roll_up[has], '.2%')}{_share(has)}"
            if ratchet.any():
                text += ", ratchet" if ratchet[has].all() else f", {int(ratchet.sum()):,} with a ratchet"
            lines[f"{name.capitalize()} guarantee"] = text
    if (has := terms["withdrawal_rate"] > 0).any():
        lines["Withdrawals"] = f"{span(terms['withdrawal_rate'][has], '.2%')} a year{_share(has)}"
    if terms["lapse_rate"].any():
        kind = "dynamic" if terms["slope"].any() else "static"
        lines["Lapses"] = f"{span(terms['lapse_rate'], '.2%')}, {kind}"
    return lines


def _share(has: np.ndarray) -> str:
    return "" if has.all() else f", on {has.sum():,} of the model points"
