"""The loss under each stress, to a tolerance."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nestedscr.capital.revaluation import Revaluer, more_paths
from nestedscr.capital.section import SCRAMBLINGS
from nestedscr.capital.selection import PolicySelection, Selector
from nestedscr.capital.stresses import Absence, Stress, chooses_policies, partly_stressed, stressed
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.breakdown import PresentValue
from nestedscr.simulation.projection import Projection

MATERIAL = 0.01
"""A loss under this share of the largest is held only to the absolute error of a loss of that size."""
_CLEAR = 6.0


@dataclass(frozen=True)
class StressLoss:
    """The fall in own funds; negative for a gain."""

    value: PresentValue
    paths: int
    selection: PolicySelection | None
    """None where the stress is on the business as a whole."""
    is_precise: bool

    @property
    def is_nothing(self) -> bool:
        """Whether the stress moved no figure at all."""
        return not self.value.groups.any() and (self.selection is None or not self.selection.rises.any())


def measure_losses(
    revaluer: Revaluer, stresses: Iterable[Stress], tolerance: float
) -> dict[Stress, StressLoss | Absence]:
    """A first round of every stress on all policies shows what counts as small."""
    market, business = revaluer.model.economy.market, revaluer.model.business
    models = {stress: stressed(market, business, stress) for stress in dict.fromkeys(stresses)}
    offered = {stress: model for stress, model in models.items() if not isinstance(model, str)}
    first = revaluer.losses([(model, revaluer.first_paths) for model in offered.values()])
    largest = max((abs(float(loss.mean)) for loss in first), default=0.0)
    small = max(MATERIAL * largest, ROUNDING * abs(revaluer.model.assets))
    refiner = _Refiner(revaluer, Selector(revaluer, tolerance, small), tolerance, small)
    losses = refiner.losses(offered, dict(zip(offered, first, strict=True)))
    refiner.refine_own_funds(largest)
    return {stress: model if isinstance(model, str) else losses[stress] for stress, model in models.items()}


@dataclass(frozen=True)
class _Refiner:
    revaluer: Revaluer
    selector: Selector
    tolerance: float
    small: float

    def losses(
        self, models: dict[Stress, Projection], values: dict[Stress, PresentValue]
    ) -> dict[Stress, StressLoss]:
        """From the first round's `values`, in rounds that each take all unsettled stresses at once."""
        revaluer, most = self.revaluer, self.revaluer.most_paths
        selections = {stress: self._selection(stress, model) for stress, model in models.items()}
        models, values, paths = dict(models), dict(values), dict.fromkeys(models, revaluer.first_paths)
        due = []
        for stress, selection in selections.items():
            if selection is not None and not selection.chosen.all():
                if (part := partly_stressed(revaluer.model, stress, selection.chosen)) is None:
                    values[stress], paths[stress] = PresentValue(np.zeros(SCRAMBLINGS)), 0
                else:
                    models[stress] = part
                    due.append(stress)
        while True:
            values.update(zip(due, revaluer.losses([(models[one], paths[one]) for one in due]), strict=True))
            due = [one for one in models if not self._is_settled(values[one]) and paths[one] < most]
            if not due:
                return {one: self._result(values[one], paths[one], selections[one]) for one in models}
            paths |= {one: more_paths(paths[one], self._excess(values[one], self.small), most) for one in due}

    def _result(self, value: PresentValue, paths: int, selection: PolicySelection | None) -> StressLoss:
        allowed = self.tolerance * max(abs(float(value.mean)), self.small)
        is_sorted = selection is None or selection.doubt <= allowed
        return StressLoss(value, paths, selection, self._is_settled(value) and is_sorted)

    def _is_settled(self, value: PresentValue) -> bool:
        """A clear gain is a charge of 0, however roughly it is known."""
        return self._excess(value, self.small) <= 1 or bool(value.mean < -_CLEAR * value.standard_error)

    def refine_own_funds(self, largest: float) -> None:
        revaluer, paths = self.revaluer, self.revaluer.first_paths
        while (excess := self._excess(revaluer.base(paths).own_funds, largest)) > 1:
            if paths >= revaluer.most_paths:
                return
            paths = more_paths(paths, excess, revaluer.most_paths)

    def _selection(self, stress: Stress, model: Projection) -> PolicySelection | None:
        if not chooses_policies(stress) or self.revaluer.policies < 2:
            return None
        return self.selector.select(stress, model)

    def _excess(self, value: PresentValue, small: float) -> float:
        """The standard error over what is allowed."""
        allowed = self.tolerance * max(abs(float(value.mean)), small)
        return float(value.standard_error) / allowed if allowed else 0.0
