"""The tail of a loss: a proxy ranks many outer scenarios, and inner paths correct it near the quantile.

The proxy is `auto`'s, but the sampler is not. `auto` finds one quantile of one total. An allocation needs
each part of the loss in every scenario, and independent batches, so that a jackknife gives any conditional
mean its error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.allocation.figure import BATCHES
from nestedscr.allocation.outer import BLOCKS, Aim, SobolNormals, pick
from nestedscr.allocation.sources import LossPart, LossSource
from nestedscr.estimators.auto.proxy import LossProxy, choose_inputs, fit_loss_proxy
from nestedscr.estimators.sizes import nearest_power_of_two, power_of_two
from nestedscr.numerics.arrays import Array, Draws, Indices
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.model import Description

_PILOT_SHARE = 0.15
"""Of the paths, for each round of the proxy's fit. Most losses take two."""
_MOST_PILOT_SCENARIOS = 2048
_MOST_REFITS = 4
_GOOD_FIT = 0.25
"""In tail scales, a misfit that the correction can take on."""
_LEAST_WEIGHT = 0.01
"""Of a scenario in a fit. Those far from the quantile keep the proxy sane there."""
_LEAST_FOCUS = 0.15
"""A scenario that is 1 over this many tail scales away never counts more than half in a fit."""
_CHANCE = 1.5
"""In standard errors. Inner noise alone would otherwise pass for a misfit every other time."""
_SEARCH_ROUNDS, _SEARCH_SHARE = 3, 0.1
"""Each round of the search aims at this share of the last one's scenarios at least, so as to have enough."""
_MOST_VALUED_SCENARIOS = 512 * BATCHES
_SCENARIOS_PER_DRAW = 32
"""The least to value. Beyond that, Sobol' points gain more from more inner paths than from more scenarios."""
_MOST_NOISE = 0.25
"""Of a scenario's measured loss, in tail scales. Next to no bias is then left after the correction."""
_MOST_DRAWS = 2**24
"""In all the ranked scenarios together, which bounds the memory."""


@dataclass(frozen=True)
class PartProxy:
    """Of the rest of a part. It is `auto`'s proxy, for own funds that are minus that rest."""

    proxy: LossProxy | None

    @classmethod
    def fit(cls, rounds: Sequence[LossPart], rests: Array, weights: Array) -> "PartProxy":
        """The first round spans the whole distribution."""
        described = [_described(part) for part in rounds]
        if not described[0].features:
            return cls(None)
        inputs = choose_inputs(described[0], -rests[: rounds[0].known.size])
        return cls(fit_loss_proxy(inputs, described, -rests, weights, discount=1.0))

    def rest(self, part: LossPart) -> Array:
        return np.zeros(part.known.size) if self.proxy is None else self.proxy.losses(_described(part))


def _described(part: LossPart) -> Description:
    return Description(np.zeros(part.known.size), part.drivers, part.totals)


@dataclass(frozen=True)
class ProxiedScenarios:
    """Weighted scenarios, with the proxy of each part of their loss. Batches follow one another."""

    normals: Draws
    weights: Array
    """They add up to about 1 in each batch."""
    known: Array
    parts: Array
    """A row for each part, as in `known`."""
    level: float
    batches: int

    @cached_property
    def losses(self) -> Array:
        return np.asarray(self.parts.sum(axis=0))

    @cached_property
    def quantile(self) -> float:
        return self._quantiles(self.level)[0]

    @cached_property
    def tail_scale(self) -> float:
        """The distance over which the chance of a greater loss falls by a factor e, around the quantile."""
        tail = 1 - self.level
        bulk = min(100 * tail, 0.95)
        further, nearer, in_bulk = self._quantiles(
            1 - tail * math.exp(-0.5), 1 - tail * math.exp(0.5), 1 - bulk
        )
        # In a heavy tail that distance would reach down into the bulk, whose weight would swamp the tail's.
        spread = min(further - nearer, (self.quantile - in_bulk) / math.log(bulk / tail))
        return max(spread, ROUNDING * float(np.abs(self.parts).max()), 1e-100)

    def priorities(self, misfit: float) -> Array:
        """For inner paths, which are worth most where the proxy may be on the wrong side of the quantile."""
        return _falling_off((self.losses - self.quantile) / max(self.tail_scale, 2 * misfit))

    def _quantiles(self, *levels: float) -> list[float]:
        order = np.argsort(-self.losses)
        places = np.cumsum(self.weights[order]).searchsorted((1 - np.array(levels)) * self.batches)
        return list(self.losses[order[np.minimum(places, order.size - 1)]].tolist())


@dataclass(frozen=True)
class TailSample:
    name: str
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
class ProxyErrors:
    """How measured losses differ from the proxy's near the quantile, where an error matters."""

    nearness: Array
    """Each scenario's weight in these figures."""
    noise: float
    """The standard deviation that comes from the inner paths."""
    misfit: float
    """That which comes from the proxy, as far as chance cannot explain it."""

    @classmethod
    def near(cls, ranked: ProxiedScenarios, proxied: Array, measured: Array, noise: Array) -> "ProxyErrors":
        nearness = _falling_off((proxied - ranked.quantile) / ranked.tail_scale)
        nearness /= nearness.sum()
        excess = (measured - proxied - nearness @ (measured - proxied)) ** 2 - noise**2
        by_chance = _CHANCE * np.linalg.norm(nearness * (excess - nearness @ excess))
        return cls(
            nearness, math.sqrt(nearness @ noise**2), math.sqrt(max(nearness @ excess - by_chance, 0.0))
        )


@dataclass(frozen=True)
class _PilotRound:
    parts: list[LossPart]
    rests: Array
    noise: Array

    @property
    def losses(self) -> Array:
        return np.asarray(self.rests.sum(axis=0) + sum(part.known for part in self.parts))

    def proxied(self, proxies: Sequence[PartProxy]) -> Array:
        return np.asarray(
            sum(part.known + proxy.rest(part) for proxy, part in zip(proxies, self.parts, strict=True))
        )

    def errors(self, proxies: Sequence[PartProxy], ranked: ProxiedScenarios) -> ProxyErrors:
        return ProxyErrors.near(ranked, self.proxied(proxies), self.losses, self.noise.sum(axis=0))


class TailSampler:
    """`stream` names the outer scenarios. Inner paths go by `inner_stream`, which losses may share.

    Each scenario is valued twice, on `half` paths each time, so that the difference shows the inner noise.
    """

    def __init__(
        self, source: LossSource, sobol: SobolNormals, level: float, stream: str, inner_stream: str
    ) -> None:
        self._source, self._sobol, self._level = source, sobol, level
        self._stream, self._inner_stream = stream, inner_stream
        self._least_valued = int(np.clip(_SCENARIOS_PER_DRAW * source.draws, 2 * BATCHES, 16 * BATCHES))

    def sample(self, paths: int, scenarios: int) -> TailSample:
        """Spend about `paths` inner paths, and rank about so many `scenarios`."""
        each_round = _PILOT_SHARE * paths
        count = nearest_power_of_two(np.clip(each_round / 32, self._least_valued, _MOST_PILOT_SCENARIOS))
        half = nearest_power_of_two(each_round / count / 2)
        proxies, aim, errors = self._learn(count, half)
        size = power_of_two(min(scenarios, _MOST_DRAWS / self._source.draws) / BATCHES, least=BLOCKS)
        ranked = self._rank(proxies, aim, size, [f"ranked/{batch}" for batch in range(BATCHES)])

        # More inner paths stop paying once a scenario's noise is as small as the proxy's own error.
        enough = min(max(errors.misfit, errors.noise / 4), _MOST_NOISE * ranked.tail_scale)
        has_noise = errors.noise > ROUNDING * ranked.tail_scale
        wanted = half * max(errors.noise / enough, 1) ** 2 if has_noise else 1
        left = (1 - 2 * _PILOT_SHARE) * paths
        count = nearest_power_of_two(np.clip(left / 2 / wanted, self._least_valued, _MOST_VALUED_SCENARIOS))
        half = nearest_power_of_two(left / 2 / count) if has_noise else 1
        return self._correct(proxies, ranked, errors.misfit, count, half)

    def _learn(self, count: int, half: int) -> tuple[list[PartProxy], Aim, ProxyErrors]:
        """Fit the proxy everywhere, and again with more scenarios near its quantile until it fits there."""
        rounds = [self._measure(self._widened(count), half, "everywhere")]
        proxies, aim = _fit(rounds, np.ones(count)), Aim.nowhere(self._source.draws)
        for number in range(_MOST_REFITS + 1):
            aim, ranked = self._search(proxies, aim, f"search/{number}")
            quantile, scale = ranked.quantile, ranked.tail_scale
            if number == 0:
                errors = rounds[0].errors(proxies, ranked)
            elif number == _MOST_REFITS or errors.misfit < _GOOD_FIT * scale:
                break
            sizes = ranked.weights * ranked.priorities(errors.misfit)
            chosen = pick(ranked.losses, sizes, count, self._uniform(f"near/{number}", 1)[0])
            rounds.append(self._measure(ranked.normals[:, chosen], half, f"near/{number}"))
            errors = rounds[-1].errors(proxies, ranked)
            # A scenario counts less the further both the proxy and its own paths put it from the quantile.
            # Where noise is the greater trouble, the fit needs the distant scenarios too.
            focus = max(errors.misfit / (math.hypot(errors.misfit, errors.noise) or 1.0), _LEAST_FOCUS)
            gaps = [
                np.minimum(*np.abs([one.proxied(proxies) - quantile, one.losses - quantile]))
                for one in rounds
            ]
            proxies = _fit(rounds, _LEAST_WEIGHT + 1 / (1 + (focus * np.concatenate(gaps) / scale) ** 2))
        return proxies, aim, errors

    def _correct(
        self, proxies: list[PartProxy], ranked: ProxiedScenarios, misfit: float, count: int, half: int
    ) -> TailSample:
        """Value `count` scenarios near the quantile, which the proxy may miss by about `misfit`."""
        priorities = ranked.priorities(misfit)
        sizes, losses = (
            values.reshape(BATCHES, -1) for values in (ranked.weights * priorities, ranked.losses)
        )
        each, starts = count // BATCHES, self._uniform("valued", BATCHES)
        valued = np.concatenate(
            [
                batch * sizes.shape[1] + pick(losses[batch], sizes[batch], each, starts[batch])
                for batch in range(BATCHES)
            ]
        )
        weights = np.repeat(sizes.sum(axis=1) / each, each) / priorities[valued]
        rests, noise = self._halves(ranked.normals[:, valued], half, "valued")
        measured = ranked.known[:, valued] + rests
        return TailSample(self._stream, proxies, ranked, valued, weights, measured, noise)

    def _widened(self, count: int) -> Draws:
        """Spread so that some lie beyond the quantile in every direction, whatever the number of draws."""
        spread = 1 + max(ndtri(self._level), 2.0) / 2.5 / math.sqrt(self._source.draws)
        return self._sobol(count, f"{self._stream}/everywhere", 1) * np.float32(spread)

    def _search(self, proxies: list[PartProxy], aim: Aim, name: str) -> tuple[Aim, ProxiedScenarios]:
        """Move the aim step by step to the proxy's tail. No inner paths are needed for that."""
        count = nearest_power_of_two(np.clip(256 * self._source.draws, 2**10, 2**13))
        for step in range(_SEARCH_ROUNDS):
            ranked = self._rank(proxies, aim, count, [f"{name}/{step}"])
            losses, quantile = ranked.losses, ranked.quantile
            edge = min(quantile - ranked.tail_scale / 2, np.quantile(losses, 1 - _SEARCH_SHARE))
            aim = Aim.at(ranked.normals[:, losses >= edge], ranked.weights[losses >= edge])
            if np.mean(losses >= quantile) > _SEARCH_SHARE:
                break
        return aim, ranked

    def _rank(self, proxies: list[PartProxy], aim: Aim, count: int, streams: list[str]) -> ProxiedScenarios:
        batches = [aim.draw(self._sobol, count, f"{self._stream}/{stream}") for stream in streams]
        normals, weights = (np.concatenate(each, axis=-1) for each in zip(*batches, strict=True))
        known, rests = [], []
        # A few batches at a time, as every scenario has many more features than are kept of it.
        for piece in np.array_split(normals, -(-normals.size * 8 // _MOST_DRAWS), axis=1):
            parts = self._source.describe(np.ascontiguousarray(piece))
            known.append([part.known for part in parts])
            rests.append([proxy.rest(part) for proxy, part in zip(proxies, parts, strict=True)])
        losses = np.hstack(known) + np.hstack(rests)
        return ProxiedScenarios(normals, weights, np.hstack(known), losses, self._level, len(streams))

    def _measure(self, normals: Draws, half: int, stream: str) -> _PilotRound:
        normals = np.ascontiguousarray(normals)
        return _PilotRound(self._source.describe(normals), *self._halves(normals, half, stream))

    def _halves(self, normals: Draws, half: int, stream: str) -> tuple[Array, Array]:
        """Each scenario is listed twice, and so gets two independent sets of inner paths."""
        rests = self._source.measure(np.tile(normals, 2), half, f"{self._inner_stream}/{stream}")
        first, second = np.split(rests, 2, axis=1)
        return (first + second) / 2, (first - second) / 2

    def _uniform(self, stream: str, count: int) -> Array:
        return np.asarray(ndtr(self._sobol(1, f"{self._stream}/{stream}/start", count)[0].astype(np.float64)))


def _fit(rounds: Sequence[_PilotRound], weights: Array) -> list[PartProxy]:
    rests = np.hstack([one.rests for one in rounds])
    parts = zip(*(one.parts for one in rounds), strict=True)
    return [PartProxy.fit(part, rest, weights) for part, rest in zip(parts, rests, strict=True)]


def _falling_off(distances: Array) -> Array:
    """Highest at 0. It falls only as a power, so that distant scenarios can still show a fault."""
    return np.asarray((1 + np.minimum(distances**2, 1e12)) ** -3.0)
