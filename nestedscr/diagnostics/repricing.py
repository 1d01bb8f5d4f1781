"""The market's quoted options, priced on the paths that valuations use."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.diagnostics.pairs import PairsTask, sample_pairs
from nestedscr.execution.executor import Executor
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.options.index_options import black_price, black_volatility
from nestedscr.market.options.quotes import Quotes
from nestedscr.market.options.swaptions import SwaptionGrid
from nestedscr.market.scenario_files.paths import CASH
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.philox import stream_key
from nestedscr.simulation.sampling.noise import Noise, Shape
from nestedscr.simulation.stepping import valuation_shape


class QuotedOption(NamedTuple):
    """A swaption on `rates`, or an option on an index, which has no tenor."""

    risk: str
    expiry: int
    tenor: int | None
    strike: float
    market_volatility: float
    market_price: float

    def volatility_at(self, price: float) -> float:
        if self.tenor is None:
            return float(black_volatility(price, self.expiry))
        return self.market_volatility * price / self.market_price


def quoted_options(economy: Economy, quotes: Quotes) -> list[QuotedOption]:
    """In the order of their expiries, and struck at the forwards of the market's own curve."""
    options = []
    if quotes.swaptions is not None:
        grid = SwaptionGrid(quotes.swaptions.quotes, economy.log_prices)
        terms = zip(quotes.swaptions.quotes.items(), grid.strikes, grid.prices_per_volatility, strict=True)
        options += [
            QuotedOption("rates", expiry, tenor, float(strike), quote, float(quote * size))
            for ((expiry, tenor), quote), strike, size in terms
        ]
    for name, implied in quotes.implied.items():
        for expiry, quote in implied.by_expiry.items():
            forward = float(np.exp(-economy.log_prices(np.array([float(expiry)]))[0]))
            options.append(
                QuotedOption(name, expiry, None, forward, quote, float(black_price(quote, expiry)))
            )
    return sorted(options, key=lambda option: option.expiry)


def within_reach(market: Market, options: list[QuotedOption]) -> tuple[list[QuotedOption], list[Caution]]:
    """A vendor's set prices only the options whose years and maturities it has."""
    if (paths := market.stored_paths) is None:
        return options, []
    curve, last_years = (
        paths.read.figures["zero_rates"],
        {name: each.last_year for name, each in paths.growths.items()},
    )
    reached = [
        option
        for option in options
        if option.expiry
        <= min(last_years[CASH], curve.last_year if option.tenor else last_years.get(option.risk, 0))
        and (option.tenor or 0) <= curve.maturities[-1]
    ]
    sentence = (
        f"{len(options) - len(reached)} of the {len(options)} quoted options reach beyond the scenarios"
    )
    return reached, [Caution("options_not_repriced", sentence)] if len(reached) < len(options) else []


def reprice(
    economy: Economy, options: list[QuotedOption], paths: int, seed: int, executor: Executor
) -> list[dict[str, Any]]:
    """A row for each option, with its simulated price and the volatility that this implies."""
    key = stream_key(seed, "check/options")
    sample = sample_pairs(executor, economy, lambda runs: _Payoffs(key, runs, tuple(options)), paths)
    rows = [
        option._asdict()
        | {"model_price": price, "model_price_standard_error": error}
        | {"model_volatility": (volatility := option.volatility_at(price))}
        | {"model_volatility_standard_error": option.volatility_at(price + error) - volatility}
        for option, price, error in zip(
            options, sample.mean.tolist(), sample.standard_error.tolist(), strict=True
        )
    ]
    return sorted(rows, key=lambda row: (row["risk"] != "rates", row["risk"]))


@dataclass(frozen=True)
class _Payoffs(PairsTask):
    """Each option's discounted payoff.

    At the forward a call and a put are worth the same. A swaption is taken as the mean of the two, which has
    less noise. An index's option is taken as the put, since the call's mean rests on rare paths.
    """

    options: tuple[QuotedOption, ...]

    def shape(self, model: Economy) -> Shape:
        return valuation_shape(model, self.options[-1].expiry)

    def figures(self, model: Economy, noise: Noise) -> Iterator[Array]:
        state = MarketState.today(model, noise.paths)
        levels = {option.risk: np.ones(noise.paths) for option in self.options if option.tenor is None}
        for draws in noise:
            step = MarketStep.advance(state, draws)
            for name in {
                option.risk for option in self.options if option.expiry >= step.year
            } & levels.keys():
                levels[name] *= step.growth(name)
            due = [option for option in self.options if option.expiry == step.year]
            longest = max((option.tenor or 0 for option in due), default=0)
            bonds = step.zero_bonds(tuple(map(float, range(1, longest + 1)))) if longest else np.empty(0)
            annuities, discount = bonds.cumsum(axis=0), state.discount()
            for option in due:
                if option.tenor is None:
                    yield discount * np.maximum(option.strike - levels[option.risk], 0)
                else:
                    swap = 1 - bonds[option.tenor - 1] - option.strike * annuities[option.tenor - 1]
                    yield discount * np.abs(swap) / 2
