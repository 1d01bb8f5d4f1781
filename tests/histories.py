"""Histories simulated from each model's exact law, apart from the package's own paths."""

import math

import numpy as np

from nestedscr.market.calibration import equity_fits, rate_fits
from nestedscr.market.calibration.history import Series

TRUTHS = {
    "black_scholes": {"drift": 0.07, "volatility": 0.2},
    "merton": {"drift": 0.07, "volatility": 0.25, "jump_share": 0.6, "jump_intensity": 40},
    "vasicek": {"speed": 2.0, "mean": 0.03, "volatility": 0.015},
    "cir": {"speed": 2.0, "mean": 0.03, "volatility": 0.12},
}
FITS = {
    "black_scholes": equity_fits.fit_black_scholes,
    "merton": equity_fits.fit_merton,
    "vasicek": rate_fits.fit_vasicek,
    "cir": rate_fits.fit_cir,
}


def weekly(values):
    return Series(np.datetime64("1900-01-05") + 7 * np.arange(len(values)), np.asarray(values), 52)


def prices(generator, size, drift, volatility, jump_share=0, jump_intensity=1):
    jump, diffusion = jump_share * volatility**2 / jump_intensity, (1 - jump_share) * volatility**2
    mean = (drift - diffusion / 2 - jump_intensity * (math.exp(jump / 2) - 1)) / 52
    deviation = np.sqrt(diffusion / 52 + jump * generator.poisson(jump_intensity / 52, size))
    return weekly(100 * np.exp(np.cumsum(generator.normal(mean, deviation))))


def vasicek_rates(generator, size, speed, mean, volatility):
    decay, rates = math.exp(-speed / 52), [mean]
    for shock in generator.normal(0, volatility * math.sqrt((1 - decay**2) / (2 * speed)), size):
        rates.append(mean + (rates[-1] - mean) * decay + shock)
    return weekly(rates)


def cir_rates(generator, size, speed, mean, volatility):
    decay, rates = math.exp(-speed / 52), [mean]
    scale, freedom = volatility**2 * (1 - decay) / (4 * speed), 4 * speed * mean / volatility**2
    for _ in range(size):
        rates.append(scale * generator.noncentral_chisquare(freedom, rates[-1] * decay / scale))
    return weekly(rates)


def simulate(model, seed, size):
    simulator = {"vasicek": vasicek_rates, "cir": cir_rates}.get(model, prices)
    return simulator(np.random.default_rng(seed), size, **TRUTHS[model])


def write(path, series):
    rows = (f"{date},{value}\n" for date, value in zip(series.dates, series.values, strict=True))
    path.write_text("date,value\n" + "".join(rows))
    return str(path)
