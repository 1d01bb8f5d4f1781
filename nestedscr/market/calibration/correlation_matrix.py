"""All the correlations of a calibrated market: those that are stated, and the rest from the histories."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration.correlation import Track, fit_correlation
from nestedscr.market.calibration.fits import FittedParameter, ModelFit
from nestedscr.market.conflicts import explain_conflict
from nestedscr.market.dependence import MotionCorrelations, Pair
from nestedscr.market.factor import Factor
from nestedscr.market.market import unknown_risk
from nestedscr.numerics.matrices import is_positive_semi_definite, nearest_correlations

_DECIMALS = 4
# Rounding can cost a mended matrix its validity, so larger margins are tried in turn.
_EIGENVALUE_FLOORS, _ROUNDS = (2e-4, 1e-3, 1e-2), 3000
# The share of the possible range that G2's factor correlation may use, so that rounding keeps it possible.
_ROOM = 0.99
# With a larger standard error, an estimate that chance explains would add more error to an SCR than 0 does.
_VAGUE = 0.15


class CorrelationMatrix(MotionCorrelations):
    """`opposites` names, for some risks, another that moves exactly against it and so shares its row."""

    def __init__(
        self, factors: Mapping[str, Factor], pairs: Iterable[Pair], opposites: Mapping[str, str]
    ) -> None:
        super().__init__({name: each for name, each in factors.items() if name not in opposites.values()})
        self.factors, self._opposites, self._key = factors, opposites, "correlations"
        self._stated: set[frozenset[str]] = set()
        for pair in pairs:
            self._hold(pair)

    def _hold(self, pair: Pair) -> None:
        for name in (pair.first, pair.second):
            if name in self._opposites.values():
                raise InputError(f"{name} moves exactly against its trend; state the trend's alone", pair.key)
            if name not in self._rows:
                raise unknown_risk(name, self._rows, pair.key)
        if (names := frozenset((pair.first, pair.second))) in self._stated:
            raise InputError(
                "`correlations` gives the correlation of rates and equity too; keep one", pair.key
            )
        self._stated.add(names)
        self._key = pair.key[0]
        self._enter(pair)

    def factor_correlations_needed(self) -> tuple[float, float] | None:
        """The range that the stated pairs leave to two-factor rates' own correlation, if it lies outside."""
        rates = self._rows.get("rates", [])
        if len(rates) != 2 or is_positive_semi_definite(self.matrix):
            return None
        others = [row for row in range(len(self.matrix)) if row not in rates]
        across = self.matrix[np.ix_(rates, others)]
        explained = across @ np.linalg.pinv(self.matrix[np.ix_(others, others)]) @ across.T
        if explained.diagonal().max() >= 1:
            return None
        reach = _ROOM * math.sqrt(np.prod(1 - explained.diagonal()))
        return float(explained[0, 1] - reach), float(explained[0, 1] + reach)

    def estimate(self, tracks: Mapping[str, list[Track]]) -> tuple[list[ModelFit], list[Caution]]:
        """Fill in each pair that is not stated and has two histories. Pairs are matched one at a time."""
        fits: dict[str, ModelFit] = {}
        warnings, free = [], np.zeros(self.matrix.shape, bool)
        for first, second in combinations(sorted(self._rows, key=lambda name: name != "equity"), 2):
            if frozenset((first, second)) in self._stated or not (tracks[first] and tracks[second]):
                continue
            try:
                found = [fit_correlation(*pair) for pair in product(tracks[first], tracks[second])]
            except InputError as error:
                if (first, second) == ("equity", "rates"):
                    raise InputError(
                        f"equity and rates: {error}, or state `correlation`", "correlation"
                    ) from None
                warnings.append(Caution("no_correlation", f"{first} and {second} are left at 0: {error}"))
                continue
            values = tuple(_taken(fit.estimates[0], (first, second)) for fit in found)
            self._enter(Pair(first, second, values, ("correlations",)))
            free[np.ix_(self._rows[first], self._rows[second])] = True
            endings = [""] if len(found) == 1 else [f" (factor {at})" for at in (1, 2)]
            fits |= {f"{first} and {second}{ending}": fit for ending, fit in zip(endings, found, strict=True)}
        warnings += self._mend(free | free.T) + self._unlinked(free | free.T)
        first_pair = fits.pop("equity and rates", None)
        return [fit for fit in (first_pair, _together(fits)) if fit is not None], warnings

    def _mend(self, free: np.ndarray) -> list[Caution]:
        """Pairs from different periods need not fit together. Only estimates move, never what is stated."""
        if is_positive_semi_definite(self.matrix):
            return []
        for floor in _EIGENVALUE_FLOORS if free.any() else ():
            found = nearest_correlations(self.matrix, free, floor, _ROUNDS)
            mended = np.where(free, found.round(_DECIMALS), self.matrix)
            if is_positive_semi_definite(mended):
                change, self.matrix = np.abs(mended - self.matrix).max(), mended
                sentence = (
                    "the estimates, each from its own pair's dates, are impossible together and with "
                    f"those stated; the market has the nearest valid ones, which differ by up to {change:.3f}"
                )
                return [Caution("correlations_mended", f"correlations: {sentence}")]
        raise InputError(explain_conflict(self.matrix, self._rows), self._key)

    def _unlinked(self, is_estimated: np.ndarray) -> list[Caution]:
        first_two = frozenset(("rates", "equity"))
        warnings = []
        if first_two <= self._rows.keys() and first_two not in self._stated:
            sentence = "correlation: it takes two histories to estimate, and is left at 0; set `correlation`"
            is_known = is_estimated[self._rows["rates"][0], self._rows["equity"][0]]
            warnings += [] if is_known else [Caution("no_correlation", sentence)]
        named = first_two.union(*self._stated)
        alone = [
            name for name, rows in self._rows.items() if name not in named and not is_estimated[rows].any()
        ]
        if alone and len(self._rows) > 1:
            sentence = f"correlations: nothing gives any for {', '.join(alone)}, so they are left at 0"
            warnings.append(Caution("no_correlation", sentence))
        return warnings

    def with_rates(self, name: str) -> list[float]:
        return list(self.matrix[self._rows[name][0], self._rows.get("rates", [])])

    def block(self) -> dict[str, Any]:
        """The market's keys. With only rates and equity, that is the released `correlation`."""
        pairs: dict[str, dict[str, Any]] = {}
        signed = [(name, name, 1) for name in self._rows]
        signed += [(opposite, name, -1) for name, opposite in self._opposites.items()]
        for (first, row, sign), (second, column, other_sign) in combinations(signed, 2):
            values = sign * other_sign * self.between(row, column).ravel() + 0.0
            if values.any() or list(self.factors) == ["rates", "equity"]:
                pairs.setdefault(first, {})[second] = values.tolist() if values.size > 1 else float(values[0])
        if list(self.factors) == ["rates", "equity"]:
            return {"correlation": pairs["rates"]["equity"]}
        return {"correlations": pairs}


def _is_noise(estimate: FittedParameter) -> bool:
    error = estimate.standard_error or 0
    return error > _VAGUE and abs(estimate.value) < 2 * error


def _taken(estimate: FittedParameter, pair: tuple[str, str]) -> float:
    return 0.0 if _is_noise(estimate) and pair != ("equity", "rates") else round(estimate.value, _DECIMALS)


def _together(fits: Mapping[str, ModelFit]) -> ModelFit | None:
    """The pairs as the parameters of one fit."""
    if not fits:
        return None
    estimates = tuple(replace(fit.estimates[0], parameter=pair) for pair, fit in fits.items())
    remarks = [remark.about(pair) for pair, fit in fits.items() for remark in fit.remarks]
    if vague := [each.parameter for each in estimates if _is_noise(each)]:
        sentence = f"too few shared dates tell these from 0, so the market has 0: {'; '.join(vague)}"
        remarks.append(Caution("vague_correlation", f"{sentence}. State them under `correlations`"))
    return ModelFit(
        "correlations",
        "correlations",
        "matched_by_date",
        estimates,
        remarks=tuple(remarks),
        holding_key="correlations",
    )
