"""What a run folder records of the model, so that a report needs no market and no business."""

import numpy as np

from nestedscr.business.reconciling import holdings_summaries
from nestedscr.capital.curves import spot_rates
from nestedscr.config.run_config import RunConfig
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.step import described_drivers
from nestedscr.store.writer import RunWriter


def model_summary(config: RunConfig) -> dict[str, dict[str, str]]:
    """What was understood, in words, by title and label."""
    sections = {"market": config.market.summary(), "business": config.business.summary()}
    return sections | holdings_summaries(config.business, config.market)


def write_model(writer: RunWriter, config: RunConfig) -> None:
    writer.write_figures("model", model_summary(config))
    write_curve(writer, config.market, config.business.curve_years)


def write_curve(writer: RunWriter, market: Market, years: float) -> None:
    """Today's zero-coupon prices and annually compounded rates, for each whole year; and the drivers."""
    maturities = np.arange(1.0, max(int(years), 1) + 1)
    log_prices = market.curve_fit().log_prices(maturities)
    columns = {
        "maturity": maturities,
        "price": np.exp(log_prices),
        "rate": spot_rates(log_prices, maturities),
    }
    writer.write_table("curve", columns)
    write_drivers(writer, market)


def write_drivers(writer: RunWriter, market: Market) -> None:
    """What the market's columns in tables of scenarios mean, so that a report need know no risk."""
    writer.write_figures("drivers", described_drivers(Economy(market)))
