"""Plays another system in the example of `nestedscr proxy`. It needs NumPy, and knows nothing of nestedscr.

It values a ten-year participating contract in each scenario of a CSV file, on its own antithetic paths.
"""

import argparse
import csv
import zlib
from pathlib import Path

import numpy as np

ACCOUNT, ASSETS, TERM = 10_000.0, 11_000.0, 10
GUARANTEE, PARTICIPATION, BOOK_SHARE = 0.035, 0.9, 0.5
RATE, SPEED, RATE_VOLATILITY, VOLATILITY, CORRELATION = 0.0419, 0.1449, 0.006, 0.0428, -0.0597
MEAN_RATE = 0.0364 + 0.5061 * RATE_VOLATILITY / SPEED  # Risk-neutral.
PATHS_AT_ONCE = 200_000


def credit(assets, account, growth):
    """A year of the contract: the new assets and account, and the flow to shareholders."""
    earnings = BOOK_SHARE * assets * (growth - 1)
    credited = np.maximum(PARTICIPATION * earnings, GUARANTEE * account)
    kept = np.maximum(assets * growth - np.maximum(earnings - credited, 0), account + credited)
    return kept, account + credited, assets * growth - kept


def liability(assets, account, rate, years, pairs, generator):
    """The discounted payout and its standard error, for each scenario."""
    decay, duration = np.exp(-SPEED), -np.expm1(-SPEED) / SPEED
    own = np.sqrt(-np.expm1(-2 * SPEED) / (2 * SPEED) - duration**2)
    assets, account, rate, log_discount = assets[:, None], account[:, None], rate[:, None], 0.0
    for _ in range(years):
        draws = generator.standard_normal((3, len(assets), pairs))
        brownian, second, third = np.concatenate([draws, -draws], axis=2)
        move = RATE_VOLATILITY * (duration * brownian + own * second)
        interest = MEAN_RATE + (rate - MEAN_RATE) * duration + (RATE_VOLATILITY * brownian - move) / SPEED
        rate = MEAN_RATE + (rate - MEAN_RATE) * decay + move
        shock = CORRELATION * brownian + np.sqrt(1 - CORRELATION**2) * third
        growth = np.exp(interest - VOLATILITY**2 / 2 + VOLATILITY * shock)
        assets, account, _ = credit(assets, account, growth)
        log_discount = log_discount - interest
    values = (account * np.exp(log_discount)).reshape(len(assets), 2, pairs).mean(axis=1)
    return values.mean(axis=1), values.std(axis=1, ddof=1) / np.sqrt(pairs)


def value_today(pairs):
    start = (np.array([value]) for value in (ASSETS, ACCOUNT, RATE))
    value, error = liability(*start, TERM, pairs, np.random.default_rng(0))
    print(f"own_funds: {ASSETS - value[0]:.2f}\nown_funds_standard_error: {error[0]:.2f}")


def value_scenarios(source, target, pairs):
    generator = np.random.default_rng(zlib.crc32(source.read_bytes()))
    with source.open(newline="", encoding="utf-8-sig") as file:
        scenarios = list(csv.DictReader(file))
    with target.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["scenario", "own_funds", "standard_error"])
        size = max(PATHS_AT_ONCE // (2 * pairs), 1)
        for rows in (scenarios[start : start + size] for start in range(0, len(scenarios), size)):
            equity, rate = (np.array([float(row[name]) for row in rows]) for name in ("equity", "rate"))
            assets, account, dividend = credit(ASSETS, ACCOUNT, equity)
            value, error = liability(assets, account, rate, TERM - 1, pairs, generator)
            keys = [row["scenario"] for row in rows]
            writer.writerows(zip(keys, assets + dividend - value, error, strict=True))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="the scenarios to read and the results to write")
    parser.add_argument("--today", action="store_true", help="print today's own funds instead")
    parser.add_argument("--paths", type=int, default=1000, help="paths for each valuation")
    arguments = parser.parse_args()
    if len(arguments.files) != (0 if arguments.today else 2) or arguments.paths < 4:
        parser.error("give two files or --today, and at least 4 paths")
    if arguments.today:
        value_today(arguments.paths // 2)
    else:
        value_scenarios(*arguments.files, arguments.paths // 2)
