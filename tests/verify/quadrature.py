"""The figures of the participating cases, computed again by the plain implementation that they come from."""

from tests import cases
from tests.quadrature import Grid, figures
from tests.verify.auto import CASES
from tests.verify.figures import shared_folder, within

LABELS = ("own funds", "SCR", "shortfall")


def _again(name, case):
    stored = case.own_funds, case.scr, case.shortfall
    for label, ours, value in zip(LABELS, figures(case, Grid()), stored, strict=True):
        yield within(f"{name}: {label}, off the stored value by", abs(ours - value), high=case.error)


def check_vasicek():
    for name, case in CASES.items():
        if case.shortfall:
            yield from _again(name, case)


def check_eiopas_curve():
    yield from _again("EIOPA 2025", cases.eiopa_2025(shared_folder()))


def check_convergence():
    """In the case whose loss is furthest from monotone."""
    case = cases.LOW_RATES_TARGET
    usual = figures(case, Grid())
    moves = {name: abs(figures(case, grid) - usual) for name, grid in Grid().refinements().items()}
    for name, move in (moves | {"all of them, summed": sum(moves.values())}).items():
        yield within(f"low rates, target bonus: largest move by {name}", move.max(), high=case.error)
