"""Which policies a life stress hits: those whose stress raises the provisions.

It is measured on paths that no charge uses, so noise that picks a policy cannot also count as its loss.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.capital.revaluation import Revaluer, more_paths
from nestedscr.capital.section import SCRAMBLINGS
from nestedscr.capital.stresses import Chosen, MassExit, Stress, partly_stressed, stressed
from nestedscr.estimators.quantiles import normal_excess
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.breakdown import PresentValue
from nestedscr.simulation.projection import Projection

_NO_RISE = 1e-12
"""As a share of a provision: a rise that is only the rounding of the flows."""
_SHARE_OF_TOLERANCE = 0.1
"""A wrong choice is a bias, which no standard error shows, so it gets only this much of the tolerance."""
_MOST_GROUPS = 16
"""Of policies that share assets. Each group takes a revaluation of the whole fund."""
_PROBE_PATHS = 32


@dataclass(frozen=True)
class PolicySelection:
    stress: Stress
    """For a mass lapse, it says which of the chosen policies go paid-up."""
    chosen: Chosen
    costs: Array
    """What each policy's stress is taken to cost, by which it was chosen."""
    rises: Array
    """Of each policy's provision, when all are stressed."""
    errors: Array
    missed: float
    """How much of the charge is expected to be lost by putting policies on the wrong side."""


def all_paid_up(stress: MassExit, revaluer: Revaluer) -> MassExit:
    return replace(stress, paid_up=(True,) * max(revaluer.policies, 1))


class Selector:
    """A charge under `small` gets the care of one of that size.

    In a company, a fund that gives no flows by policy is chosen or left out like a single policy. Trials
    start on the usual first paths over `divisor`.
    """

    def __init__(
        self, revaluer: Revaluer, tolerance: float, small: float, is_in_company: bool, divisor: int
    ) -> None:
        self._revaluer, self._tolerance, self._small = revaluer, tolerance, small
        self._is_in_company, self._divisor = is_in_company, divisor
        self._interact: bool | None = None

    def select(self, stress: Stress, model: Projection) -> PolicySelection | None:
        """`model` has the stress on all policies. None if there is nothing to choose."""
        if isinstance(stress, MassExit) and (worst := self._worst_exits(stress)) is not None:
            return worst
        return self._select(stress, model) if self._is_in_company or self._revaluer.policies > 1 else None

    def _worst_exits(self, stress: MassExit) -> PolicySelection | None:
        """Each policy is surrendered or made paid-up, whichever costs more. None if none can go paid-up."""
        base, stopping = self._revaluer.model, all_paid_up(stress, self._revaluer)
        if isinstance(model := stressed(base.economy.market, base.business, stopping), str):
            return None
        stop = self._select(stopping, model)
        if isinstance(model := stressed(base.economy.market, base.business, stress), str):
            return stop
        leave = self._select(stress, model)
        stops = stop.chosen & (stop.costs > np.where(leave.chosen, leave.costs, 0))
        if not stops.any():
            return leave
        rises, errors = np.where(stops, stop.rises, leave.rises), np.where(stops, stop.errors, leave.errors)
        mixed, costs = replace(stress, paid_up=tuple(stops.tolist())), np.maximum(stop.costs, leave.costs)
        return PolicySelection(
            mixed, leave.chosen | stops, costs, rises, errors, max(leave.missed, stop.missed)
        )

    def _select(self, stress: Stress, model: Projection) -> PolicySelection:
        revaluer = self._revaluer
        first, most = revaluer.sizes_by_policy
        first = revaluer.fewer(first, self._divisor)
        if revaluer.policies < 2:
            loss, _, missed = self._settle(self._losses(stress, np.full((1, 1), True)), first, most)
            return PolicySelection(stress, loss.mean > 0, loss.mean, loss.mean, loss.standard_error, missed)
        if self._interact is None:
            self._interact = self._probe(stress)
        rises, paths, missed = self._settle(
            lambda paths: revaluer.provisions(paths, model) - revaluer.provisions(paths),
            first,
            first if self._interact else most,
        )
        sizes = np.abs(revaluer.provisions(paths).mean)
        own = PolicySelection(
            stress, rises.mean > _NO_RISE * sizes, rises.mean, rises.mean, rises.standard_error, missed
        )
        return self._by_total(stress, own, sizes) if self._interact else own

    def _probe(self, stress: Stress) -> bool | None:
        """Whether stressing some policies moves the others' provisions. None if this stress cannot tell."""
        revaluer = self._revaluer
        before, is_even = revaluer.provisions(_PROBE_PATHS).groups, np.arange(revaluer.policies) % 2 == 0
        for half in (is_even, ~is_even):
            if (model := partly_stressed(revaluer.model, stress, half)) is not None:
                moves = np.abs(revaluer.provisions(_PROBE_PATHS, model).groups - before)
                has_moved = moves > ROUNDING * np.abs(before).max()
                if has_moved.any():
                    return bool(has_moved[~half].any())
        return None

    def _by_total(self, stress: Stress, own: PolicySelection, sizes: Array) -> PolicySelection:
        """Where policies share assets, a policy's own provision says little of what its stress costs.

        So each group of like policies is stressed alone. As their losses need not add up, the groups that
        lose then compete with the policies whose own provisions rise, and with the whole book.
        """
        order = np.argsort(own.rises / np.where(sizes > 0, sizes, 1), kind="stable")
        count = min(order.size, _MOST_GROUPS)
        ranks = np.argsort(order) * count // order.size
        groups = ranks == np.arange(count)[:, None]
        revaluer, shared_by = self._revaluer, 2 ** math.ceil(math.log2(count))
        first, most = (revaluer.fewer(paths, shared_by) for paths in revaluer.sizes_by_policy)
        first = revaluer.fewer(first, self._divisor)
        losses, paths, missed = self._settle(self._losses(stress, groups), first, most)
        noise = _NO_RISE * sizes.sum()
        is_touched = (np.abs(losses.groups) > noise).any(axis=1)[ranks]
        choices = np.array([(losses.mean > noise)[ranks], own.chosen & is_touched, is_touched])
        choices = np.unique(choices, axis=0)
        best = self._losses(stress, choices)(paths).mean.argmax() if len(choices) > 1 else 0
        return replace(own, chosen=choices[best], costs=losses.mean[ranks], missed=missed)

    def _losses(self, stress: Stress, choices: Chosen) -> Callable[[int], PresentValue]:
        """The fall in own funds when each row's policies are stressed, on a number of paths."""
        models = [partly_stressed(self._revaluer.model, stress, chosen) for chosen in choices]

        def loss(model: Projection | None, paths: int) -> Array:
            return np.zeros(SCRAMBLINGS) if model is None else self._revaluer.trial_loss(model, paths).groups

        return lambda paths: PresentValue(np.array([loss(model, paths) for model in models]))

    def _settle(
        self, measure: Callable[[int], PresentValue], paths: int, most: int
    ) -> tuple[PresentValue, int, float]:
        """Figures on enough paths to tell their signs; those paths; and the charge still missed."""
        while True:
            rises = measure(paths)
            charge = max(float(np.maximum(rises.mean, 0).sum()), self._small)
            allowed = _SHARE_OF_TOLERANCE * self._tolerance * charge
            missed = _missed_charge(rises)
            if missed <= allowed or paths >= most or allowed == 0:
                return rises, paths, missed
            # What is missed falls with the square of the errors.
            paths = more_paths(paths, math.sqrt(missed / allowed), most)


def _missed_charge(rises: PresentValue) -> float:
    """The sum over policies of the expected size of a true rise that has the other sign."""
    noisy = rises.standard_error > 0
    errors = rises.standard_error[noisy]
    scores = np.minimum(np.abs(rises.mean[noisy]) / errors, 40)
    return float(errors @ normal_excess(scores))
