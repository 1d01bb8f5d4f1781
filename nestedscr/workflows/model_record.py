"""What a run folder records of the model, so that a report needs no market and no business."""

from collections.abc import Collection

import numpy as np

from nestedscr.business.reconciling import holdings_summaries
from nestedscr.capital.curves import spot_rates
from nestedscr.config.run_config import RunConfig
from nestedscr.errors import NestedScrError
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.state import Usage
from nestedscr.market.step import described_drivers
from nestedscr.market.year import Today
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.usage import unread_risks
from nestedscr.store.writer import RunWriter


def model_summary(config: RunConfig) -> dict[str, dict[str, str]]:
    """What was understood, in words, by title and label."""
    sections = {"market": config.market.summary(), "business": config.business.summary()}
    return sections | holdings_summaries(config.business, config.market)


def write_model(writer: RunWriter, config: RunConfig) -> None:
    writer.write_figures("model", model_summary(config))
    write_curve(writer, config.market, config.business.curve_years, _idle_risks(config))


def _idle_risks(config: RunConfig) -> set[str]:
    """Those that the business does not read. Every market has `equity`, whether or not anything holds it."""
    market, business = config.market, config.business
    if config.sweep or market.stored_paths is not None:
        return set()  # A sweep's points may read what the base does not, and stored paths allow no trial.
    economy, usage = Economy(market), Usage()
    try:
        business.start(Today(economy, usage))
        unread_risks(business, economy, Projection(market, business).initial, usage)
    except NestedScrError:
        return set()  # The run reports this itself, with its place in the config.
    return {"equity", *market.risks} - usage.risks


def write_curve(writer: RunWriter, market: Market, years: float, idle: Collection[str] = ()) -> None:
    """Today's zero-coupon prices and annually compounded rates, for each whole year; and the drivers."""
    maturities = np.arange(1.0, max(int(years), 1) + 1)
    log_prices = market.curve_fit().log_prices(maturities)
    columns = {
        "maturity": maturities,
        "price": np.exp(log_prices),
        "rate": spot_rates(log_prices, maturities),
    }
    writer.write_table("curve", columns)
    write_drivers(writer, market, idle)


def write_drivers(writer: RunWriter, market: Market, idle: Collection[str] = ()) -> None:
    """What the market's columns in tables of scenarios mean, so that a report need know no risk."""
    drivers = described_drivers(Economy(market))
    writer.write_figures("drivers", [driver | {"idle": driver["risk"] in idle} for driver in drivers])
