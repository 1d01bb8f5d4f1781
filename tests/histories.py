"""Histories simulated from each model's exact law, apart from the package's own paths."""

import math

import numpy as np
from scipy.signal import lfilter

from nestedscr.market.calibration import equity_fits, rate_fits
from nestedscr.market.calibration.history import Series

TRUTHS = {
    "black_scholes": {"drift": 0.07, "volatility": 0.2},
    "merton": {"drift": 0.07, "volatility": 0.25, "jump_share": 0.6, "jump_intensity": 40},
    "vasicek": {"speed": 2.0, "mean": 0.03, "volatility": 0.015},
    "cir": {"speed": 2.0, "mean": 0.03, "volatility": 0.12},
}
MATURITIES = np.array([0.25, 1, 3, 5, 10])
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


def monthly(values):
    months = np.datetime64("1850-02") + np.arange(len(values))
    return Series(months.astype("datetime64[D]") - 1, np.asarray(values), 12)


def reverting(shocks, speed, volatility, per_year):
    """A Gaussian process from 0, stepped exactly on standard normal shocks."""
    decay = math.exp(-speed / per_year)
    return lfilter([volatility * math.sqrt((1 - decay**2) / (2 * speed))], [1, -decay], shocks)


def price_index(shocks, speed, volatility, mean):
    """Monthly and with seasons, from ten shocks a month."""
    logs = np.cumsum(mean + reverting(shocks, speed, volatility, 120))[9::10] / 120
    return monthly(100 * np.exp(logs + 0.005 * np.sin(np.arange(logs.size) * math.pi / 6)))


def write_yields(path, factors, speeds, constants, noise, generator):
    """Monthly zero rates for `MATURITIES`, given the factors' paths."""
    loadings = -np.expm1(-np.outer(speeds, MATURITIES)) / np.outer(speeds, MATURITIES)
    yields = constants + np.transpose(factors) @ loadings
    yields += generator.normal(0, noise, yields.shape)
    rows = (",".join(map(str, (date, *row))) for date, row in zip(monthly(yields).dates, yields, strict=True))
    path.write_text("\n".join(["date,3m,1y,3y,5y,10y", *rows]))
    return {"file": path, "columns": ["10y", "3m", "1y", "3y", "5y"], "unit": "decimal"}


def write_deaths(path, generator, steps):
    """Ages 55 to 89, where every age has the same share of an index with these steps."""
    ages, index = np.arange(55, 90), np.append(0, np.cumsum(steps))
    deaths = generator.poisson(1e7 * np.exp(-10 + 0.09 * ages[:, None] + index / ages.size))
    rows = (f"{1850 + year},{ages[age]},{count},1e7" for (age, year), count in np.ndenumerate(deaths))
    path.write_text("\n".join(["Year,Age,Deaths,Exposure", *rows]))
    return {"file": path}
