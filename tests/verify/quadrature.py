"""The SCRs of the participating cases, computed again by the plain implementation that they come from."""

import math

import numpy as np

from tests import cases
from tests.quadrature import scr_and_shortfall
from tests.verify.auto import CASES
from tests.verify.figures import agrees, shared_folder

SEEDS = 8


def _again(name, case):
    # The stored values come from the seeds 0 to 5.
    values = np.array([scr_and_shortfall(case, 100 + seed, 2**13) for seed in range(SEEDS)])
    errors = values.std(axis=0, ddof=1) / math.sqrt(SEEDS)
    figures = zip(("SCR", "shortfall"), values.mean(axis=0), (case.scr, case.shortfall), errors, strict=True)
    for label, ours, stored, error in figures:
        yield agrees(f"{name}: {label}", ours, stored, error, case.error)


def check_vasicek():
    for name, case in CASES.items():
        if case.shortfall:
            yield from _again(name, case)


def check_eiopas_curve():
    yield from _again("EIOPA 2025", cases.eiopa_2025(shared_folder()))
