"""The tail of a loss: a proxy ranks many outer scenarios, and inner paths correct it near the quantile."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.allocation.figure import BATCHES
from nestedscr.allocation.outer import Aim, SobolNormals, batch_size, pick
from nestedscr.allocation.sources import LossPart, LossSource
from nestedscr.estimators.regression import Proxy, TermSelection
from nestedscr.numerics.arrays import Array, Draws, Indices
from nestedscr.numerics.ratios import ROUNDING

_SELECTION = TermSelection(criterion="bic", max_terms=40, max_degree=4)
_PILOT_SHARE = 0.15
"""Of the paths, for each of the two rounds in which the proxy is fitted."""
_PILOT_SCENARIOS = (256, 2048)
_WEIGHT_OF_FIRST_ROUND = 0.1
"""In the second fit. Its scenarios keep the proxy sane far from the quantile, where errors matter little."""
_SEARCH_ROUNDS, _SEARCH_SHARE = 3, 0.1
"""Each round of the search aims at this share of the last one's scenarios at least, so as to have enough."""
_VALUED_SCENARIOS = (16 * BATCHES, 512 * BATCHES)
_MOST_NOISE = 0.25
"""Of a scenario's measured loss, in tail scales. Next to no bias is then left after the correction."""
_MOST_DRAWS = 2**24
"""In all the ranked scenarios together, which bounds the memory."""


@dataclass(frozen=True)
class PartProxy:
    """A polynomial for the rest of a part. It is flat outside the range on which it was fitted."""

    polynomial: Proxy | None
    ranges: dict[str, tuple[float, float]]

    @classmethod
    def fit(cls, rounds: Sequence[LossPart], rests: Array, weights: Array) -> "PartProxy":
        features = {
            name: np.concatenate([one.features[name] for one in rounds]) for name in rounds[0].features
        }
        if not features:
            return cls(None, {})
        polynomial = _SELECTION.fit(features, rests, weights).proxy
        return cls(polynomial, {name: (values.min(), values.max()) for name, values in features.items()})

    def rest(self, part: LossPart) -> Array:
        if self.polynomial is None:
            return np.zeros(part.known.size)
        return self.polynomial(
            {name: np.clip(part.features[name], *ends) for name, ends in self.ranges.items()}
        )


@dataclass(frozen=True)
class ProxiedScenarios:
    """Weighted scenarios, with the proxy of each part of their loss. Batches follow one another."""

    normals: Draws
    weights: Array
    """They add up to about 1 in each batch."""
    known: Array
    parts: Array
    """A row for each part, as in `known`."""

    @property
    def losses(self) -> Array:
        return np.asarray(self.parts.sum(axis=0))

    def quantile(self, level: float, batches: int = 1) -> float:
        losses = self.losses
        order = np.argsort(-losses)
        place = np.cumsum(self.weights[order]).searchsorted((1 - level) * batches)
        return float(losses[order[min(int(place), order.size - 1)]])

    def tail_scale(self, level: float, batches: int = 1) -> float:
        """The distance over which the chance of a greater loss falls by a factor e, around the quantile."""
        further, nearer = (1 - (1 - level) * math.exp(step) for step in (-0.5, 0.5))
        spread = self.quantile(further, batches) - self.quantile(nearer, batches)
        return max(spread, ROUNDING * float(np.abs(self.parts).max()), 1e-100)


@dataclass(frozen=True)
class TailSample:
    level: float
    proxies: Sequence[PartProxy]
    ranked: ProxiedScenarios
    """In `BATCHES` batches."""
    valued: Indices
    """The ranked scenarios that have inner paths, as many from each batch."""
    valued_weights: Array
    measured: Array
    """Each part's loss in those, as the mean of two independent halves of the inner paths."""
    noise: Array
    """Half the difference of the two halves, which is distributed as the error of their mean is."""


@dataclass(frozen=True)
class _PilotRound:
    parts: list[LossPart]
    rests: Array
    noise: Array


class TailSampler:
    """`stream` names the outer scenarios. Inner paths go by `inner_stream`, which losses may share."""

    def __init__(
        self, source: LossSource, sobol: SobolNormals, level: float, stream: str, inner_stream: str
    ) -> None:
        self._source, self._sobol, self._level = source, sobol, level
        self._stream, self._inner_stream = stream, inner_stream

    def sample(self, paths: int, scenarios: int) -> TailSample:
        """Spend about `paths` inner paths, and rank about so many `scenarios`."""
        count = _power_of_two(np.clip(_PILOT_SHARE * paths / 16, *_PILOT_SCENARIOS))
        half = _power_of_two(_PILOT_SHARE * paths / count / 2)
        everywhere = self._measure(self._widened(count), half, "everywhere")
        proxies = _fit([everywhere], np.ones(count))
        aim, scouts = self._search(proxies, Aim.nowhere(self._source.draws), "first")

        appeal = self._appeal(scouts, 1, _misfit(proxies, everywhere))
        chosen = pick(scouts.losses, scouts.weights * appeal, count, self._uniform("near", 1)[0])
        near = self._measure(scouts.normals[:, chosen], half, "near")
        misfit, noise = _misfit(proxies, near), _root_mean_square(near.noise.sum(axis=0))
        proxies = _fit([everywhere, near], np.repeat([_WEIGHT_OF_FIRST_ROUND, 1.0], count))
        aim, scouts = self._search(proxies, aim, "second")

        size = batch_size(min(scenarios, _MOST_DRAWS / self._source.draws))
        ranked = self._rank(proxies, aim, size, [f"ranked/{batch}" for batch in range(BATCHES)])
        # More inner paths stop paying once a scenario's noise is as small as the proxy's own error.
        enough = min(max(misfit, noise / 4), _MOST_NOISE * ranked.tail_scale(self._level, BATCHES))
        wanted = half * (noise / enough) ** 2 if noise > ROUNDING * enough else 0.0
        left = (1 - 2 * _PILOT_SHARE) * paths
        count = _power_of_two(np.clip(left / 2 / max(wanted, 1), *_VALUED_SCENARIOS))
        last_half = _power_of_two(left / 2 / count) if wanted else 1
        error = math.hypot(misfit, noise * math.sqrt(half / last_half))
        return self._correct(proxies, ranked, error, count, last_half)

    def _correct(
        self, proxies: list[PartProxy], ranked: ProxiedScenarios, error: float, count: int, half: int
    ) -> TailSample:
        """Value `count` scenarios near the quantile, which may differ from the proxy by about `error`."""
        appeal = self._appeal(ranked, BATCHES, error)
        sizes, losses = (values.reshape(BATCHES, -1) for values in (ranked.weights * appeal, ranked.losses))
        each, starts = count // BATCHES, self._uniform("valued", BATCHES)
        valued = np.concatenate(
            [
                batch * sizes.shape[1] + pick(losses[batch], sizes[batch], each, starts[batch])
                for batch in range(BATCHES)
            ]
        )
        weights = np.repeat(sizes.sum(axis=1) / each, each) / appeal[valued]
        rests, noise = self._halves(ranked.normals[:, valued], half, "valued")
        return TailSample(
            self._level, proxies, ranked, valued, weights, ranked.known[:, valued] + rests, noise
        )

    def _widened(self, count: int) -> Draws:
        """Spread so that some lie beyond the quantile in every direction, whatever the number of draws."""
        spread = 1 + max(ndtri(self._level), 2.0) / 2.5 / math.sqrt(self._source.draws)
        return self._sobol(count, f"{self._stream}/everywhere", 1) * np.float32(spread)

    def _search(self, proxies: list[PartProxy], aim: Aim, name: str) -> tuple[Aim, ProxiedScenarios]:
        """Move the aim step by step to the proxy's tail. No inner paths are needed for that."""
        count = _power_of_two(np.clip(256 * self._source.draws, 2**10, 2**13))
        for step in range(_SEARCH_ROUNDS):
            scouts = self._rank(proxies, aim, count, [f"{name}/{step}"])
            losses, quantile = scouts.losses, scouts.quantile(self._level)
            edge = min(quantile - scouts.tail_scale(self._level) / 2, np.quantile(losses, 1 - _SEARCH_SHARE))
            aim = Aim.at(scouts.normals[:, losses >= edge], scouts.weights[losses >= edge])
            if np.mean(losses >= quantile) > _SEARCH_SHARE:
                break
        return aim, scouts

    def _rank(self, proxies: list[PartProxy], aim: Aim, count: int, streams: list[str]) -> ProxiedScenarios:
        batches = [aim.draw(self._sobol, count, f"{self._stream}/{stream}") for stream in streams]
        normals, weights = (np.concatenate(each, axis=-1) for each in zip(*batches, strict=True))
        known, rests = [], []
        # A few batches at a time, as every scenario has many more features than are kept of it.
        for piece in np.array_split(normals, -(-normals.size * 8 // _MOST_DRAWS), axis=1):
            parts = self._source.describe(np.ascontiguousarray(piece))
            known.append([part.known for part in parts])
            rests.append([proxy.rest(part) for proxy, part in zip(proxies, parts, strict=True)])
        return ProxiedScenarios(normals, weights, np.hstack(known), np.hstack(known) + np.hstack(rests))

    def _appeal(self, ranked: ProxiedScenarios, batches: int, error: float) -> Array:
        """Highest at the quantile. It falls only as a power, so that distant scenarios can show a fault."""
        width = max(ranked.tail_scale(self._level, batches), 3 * error)
        distances = (ranked.losses - ranked.quantile(self._level, batches)) / width
        return np.asarray((1 + np.minimum(distances**2, 1e12)) ** -3.0)

    def _measure(self, normals: Draws, half: int, stream: str) -> _PilotRound:
        normals = np.ascontiguousarray(normals)
        return _PilotRound(self._source.describe(normals), *self._halves(normals, half, stream))

    def _halves(self, normals: Draws, half: int, stream: str) -> tuple[Array, Array]:
        first, second = (
            self._source.measure(
                np.ascontiguousarray(normals), half, f"{self._inner_stream}/{stream}/{number}"
            )
            for number in (1, 2)
        )
        return (first + second) / 2, (first - second) / 2

    def _uniform(self, stream: str, count: int) -> Array:
        return np.asarray(ndtr(self._sobol(1, f"{self._stream}/{stream}/start", count)[0].astype(np.float64)))


def _fit(rounds: Sequence[_PilotRound], weights: Array) -> list[PartProxy]:
    rests = np.hstack([one.rests for one in rounds])
    parts = zip(*(one.parts for one in rounds), strict=True)
    return [PartProxy.fit(part, rest, weights) for part, rest in zip(parts, rests, strict=True)]


def _misfit(proxies: Sequence[PartProxy], measured: _PilotRound) -> float:
    """The standard deviation of the proxy's own error, apart from the noise of the inner paths."""
    fitted = np.array([proxy.rest(part) for proxy, part in zip(proxies, measured.parts, strict=True)])
    errors, noise = (measured.rests - fitted).sum(axis=0), measured.noise.sum(axis=0)
    return math.sqrt(max(float(np.mean(errors**2 - noise**2)), 0.0))


def _root_mean_square(values: Array) -> float:
    return math.sqrt(np.mean(values**2))


def _power_of_two(number: float) -> int:
    """The nearest, and at least 1."""
    return int(2 ** round(math.log2(max(number, 1))))
