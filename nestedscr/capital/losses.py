"""The loss under each stress, net and gross, to a tolerance."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from nestedscr.business.base import SPLIT
from nestedscr.capital.exposures import Parts
from nestedscr.capital.revaluation import Revaluer, more_paths
from nestedscr.capital.section import SCRAMBLINGS
from nestedscr.capital.selection import PolicySelection, Selector, all_paid_up
from nestedscr.capital.split import split_of
from nestedscr.capital.stresses import Absence, MassExit, Stress, chooses_policies, partly_stressed, stressed
from nestedscr.execution.lanes import side_by_side
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.breakdown import PresentValue
from nestedscr.simulation.projection import Projection

MATERIAL = 0.01
"""A loss under this share of the largest is held only to the absolute error of a loss of that size."""
_CLEAR_GAIN = 6.0
"""Standard errors. Such a gain is a charge of 0, however roughly it is known."""
_FULL_FIRST_ROUNDS = 12
"""So many revaluations start on a fund's usual first paths. More of them share the same work."""

_Piece = tuple[int, Stress]
"""A fund's number and a stress on it, which is revalued once however many charges it is part of."""


@dataclass(frozen=True)
class LossInFund:
    value: PresentValue
    """The fall in own funds, negative for a gain. It has two rows: net and gross."""
    by_year: Array
    """The rise in the value of each year's flows to policyholders."""
    asset_fall: float
    paths: int
    selection: PolicySelection | None = None
    """None where the stress is on the fund as a whole."""


@dataclass(frozen=True)
class StressLoss:
    funds: Mapping[int, LossInFund]
    """Of the funds that the stress reaches, by their numbers."""
    is_precise: bool = True

    @cached_property
    def value(self) -> PresentValue:
        return PresentValue(np.sum([loss.value.groups for loss in self.funds.values()], axis=0))

    @property
    def selections(self) -> dict[int, PolicySelection]:
        return {fund: loss.selection for fund, loss in self.funds.items() if loss.selection is not None}

    @property
    def is_nothing(self) -> bool:
        """Whether the stress moved no figure at all."""
        return not self.value.groups.any() and not any(one.rises.any() for one in self.selections.values())


def measure_losses(
    revaluers: Sequence[Revaluer], stresses: Iterable[Parts], tolerance: float
) -> dict[Parts, StressLoss | Absence]:
    """`revaluers` are those of the funds, and give cash flows."""
    return _Measurement(revaluers, tolerance).run(list(dict.fromkeys(stresses)))


class _Measurement:
    def __init__(self, revaluers: Sequence[Revaluer], tolerance: float) -> None:
        self._revaluers, self._tolerance = revaluers, tolerance
        self._models: dict[_Piece, Projection] = {}
        self._absences: dict[_Piece, Absence] = {}
        self._losses: dict[_Piece, LossInFund] = {}
        self._selections: dict[_Piece, PolicySelection] = {}
        self._small, self._divisor = 0.0, 1

    def run(self, stresses: list[Parts]) -> dict[Parts, StressLoss | Absence]:
        """A first round of every stress on all policies shows what counts as small."""
        for parts in stresses:
            self._prepare(parts)
        absences = {parts: self._absence(parts) for parts in stresses}
        offered = [parts for parts in stresses if absences[parts] is None]
        pieces = dict.fromkeys(piece for parts in offered for piece in self._pieces(parts))
        self._divisor = 2 ** math.ceil(math.log2(max(len(pieces) / _FULL_FIRST_ROUNDS, 1)))
        self._revalue({piece: self._first_paths(piece) for piece in pieces})
        largest = max((abs(float(self._total(parts).value.mean[0])) for parts in offered), default=0.0)
        assets = sum(abs(revaluer.model.assets) for revaluer in self._revaluers)
        self._small = max(MATERIAL * largest, ROUNDING * assets)
        self._choose_policies(pieces)
        while due := dict(need for parts in offered for need in self._needs(parts)):
            self._revalue(due)
        for revaluer in self._revaluers:
            self._refine_own_funds(revaluer, largest)
        return {parts: absences[parts] or self._result(parts) for parts in stresses}

    def _first_paths(self, piece: _Piece) -> int:
        return self._revaluers[piece[0]].fewer(self._revaluers[piece[0]].first_paths, self._divisor)

    def _prepare(self, parts: Parts) -> None:
        for fund, stress in enumerate(parts):
            if isinstance(stress, str) or (fund, stress) in self._models or (fund, stress) in self._absences:
                continue
            revaluer = self._revaluers[fund]
            under = partial(stressed, revaluer.model.economy.market, revaluer.model.business)
            model = under(stress)
            if model == "not_applicable" and isinstance(stress, MassExit):
                model = under(all_paid_up(stress, revaluer))
            if isinstance(model, str):
                self._absences[fund, stress] = model
            else:
                self._models[fund, stress] = model

    def _pieces(self, parts: Parts) -> list[_Piece]:
        pieces = ((fund, stress) for fund, stress in enumerate(parts) if not isinstance(stress, str))
        return [piece for piece in pieces if piece in self._models]

    def _absence(self, parts: Parts) -> Absence | None:
        found = {
            one if isinstance(one, str) else self._absences.get((at, one)) for at, one in enumerate(parts)
        }
        if "not_offered" in found:
            return "not_offered"
        if None in found:
            return None
        return "not_modelled" if "not_modelled" in found else "not_applicable"

    def _revalue(self, due: Mapping[_Piece, int]) -> None:
        for (fund, _), paths in due.items():
            self._revaluers[fund].base(paths)  # Beforehand, since the pieces share these.
        work = [partial(_loss, self._revaluers[at[0]], self._models[at], paths) for at, paths in due.items()]
        self._losses.update(zip(due, side_by_side(work), strict=True))

    def _choose_policies(self, pieces: Iterable[_Piece]) -> None:
        is_company = len(self._revaluers) > 1
        selectors = [
            Selector(one, self._tolerance, self._small, is_company, self._divisor) for one in self._revaluers
        ]
        due = {}
        for piece in pieces:
            (fund, stress), revaluer = piece, self._revaluers[piece[0]]
            selection = (
                selectors[fund].select(stress, self._models[piece]) if chooses_policies(stress) else None
            )
            if selection is None:
                continue
            self._selections[piece] = selection
            if selection.chosen.all() and selection.stress == stress:
                continue
            if (model := partly_stressed(revaluer.model, selection.stress, selection.chosen)) is None:
                nothing = PresentValue(np.zeros((2, SCRAMBLINGS)))
                self._losses[piece] = LossInFund(nothing, np.zeros(revaluer.model.term), 0.0, 0)
            else:
                self._models[piece], due[piece] = model, self._first_paths(piece)
        self._revalue(due)

    def _total(self, parts: Parts) -> StressLoss:
        return StressLoss(
            {
                at[0]: replace(self._losses[at], selection=self._selections.get(at))
                for at in self._pieces(parts)
            }
        )

    def _allowed(self, value: PresentValue) -> Array:
        """The standard error that will do, net and gross. The gross loss inherits the net one's error."""
        allowed = self._tolerance * np.maximum(np.abs(value.mean), max(abs(value.mean[0]), self._small))
        return np.where((value.mean < -_CLEAR_GAIN * value.standard_error) | (allowed == 0), np.inf, allowed)

    def _needs(self, parts: Parts) -> Iterator[tuple[_Piece, int]]:
        """More paths for the funds that cause most of an error which is too large."""
        total = self._total(parts).value
        excess = total.standard_error / self._allowed(total)
        if excess.max() <= 1:
            return
        errors = {at: self._losses[at].value.standard_error[excess.argmax()] for at in self._pieces(parts)}
        for piece, error in errors.items():
            paths, most = self._losses[piece].paths, self._revaluers[piece[0]].most_paths
            if error >= max(errors.values()) / math.sqrt(2 * len(errors)) and paths < most:
                yield piece, more_paths(paths, float(excess.max()), most)

    def _result(self, parts: Parts) -> StressLoss:
        loss = self._total(parts)
        allowed = self._allowed(loss.value)
        missed = sum(selection.missed for selection in loss.selections.values())
        return replace(
            loss, is_precise=bool((loss.value.standard_error <= allowed).all() and missed <= allowed[0])
        )

    def _refine_own_funds(self, revaluer: Revaluer, largest: float) -> None:
        paths = revaluer.first_paths
        while paths < revaluer.most_paths:
            own_funds = revaluer.base(paths).own_funds
            allowed = self._tolerance * max(abs(float(own_funds.mean)), largest)
            if not 0 < allowed < own_funds.standard_error:
                return
            paths = more_paths(paths, float(own_funds.standard_error) / allowed, revaluer.most_paths)
        revaluer.base(paths)


def _loss(revaluer: Revaluer, model: Projection, paths: int) -> LossInFund:
    """The gross loss holds the value of discretionary benefits fixed, so one revaluation gives both."""
    before, after = revaluer.base(paths), revaluer.revalued(model, paths)
    net, asset_fall = before.own_funds - after.own_funds, revaluer.model.assets - model.assets
    rises = {name: after.present_values[name] - before.present_values[name] for name in SPLIT}
    bonus_rise = split_of(PresentValue(net.groups - asset_fall), rises)["discretionary_benefits"]
    value = PresentValue(np.array([net.groups, (net - bonus_rise).groups]))
    return LossInFund(value, (after.years - before.years).mean, asset_fall, paths)
