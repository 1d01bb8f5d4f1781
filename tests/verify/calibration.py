"""Fits against the figures of Lesne (2012) and independent ones, and their standard errors against truth."""

import tempfile
from pathlib import Path

import numpy as np

from nestedscr.market.calibration.inflation_fit import InflationHistory, fit_inflation
from nestedscr.market.calibration.requests.indices import IndexCalibration
from nestedscr.market.calibration.requests.rates import RateCalibration
from nestedscr.market.curves.curve import Curve
from tests.histories import FITS, TRUTHS, price_index, simulate, write
from tests.market.test_curve import BASE_2027, EURO, EXAMPLE_2027, eiopa_file, rates_at
from tests.market.test_risk_fits import VASICEK, vasicek_history
from tests.verify.figures import near, shared_folder, within

JUMP_FIGURES = ("diffusion_per_observation", "jumps_per_observation", "jump_size")
MERTON = {
    "likelihood": {"independent": ("0.011948", "0.2898", "0.028672"), "published": (0.01215, 0.281, 0.02904)},
    "moments": {"independent": ("0.012478", "0.2023", "0.033764"), "published": (0.01257, 0.200, 0.03403)},
}


def _to_its_digits(label, ours, reference):
    half = 0.5 * 10 ** -len(reference.partition(".")[2])
    return within(label, ours, float(reference) - half, float(reference) + half)


def check_merton_on_bnp_paribas():
    """The published fits used another vendor's prices."""
    file = shared_folder() / "data/history/BNP.PA_yahoo.csv"
    history = {"file": file, "column": "Close", "start": "2000-01-04", "end": "2005-12-30"}
    for method, references in MERTON.items():
        (fit,) = IndexCalibration(model="merton", method=method, history=history).fit().fits
        for name, independent, published in zip(JUMP_FIGURES, *references.values(), strict=True):
            yield _to_its_digits(f"{method}: {name}", fit.values[name], independent)
            yield near(f"{method}: {name}, published", fit.values[name], published, 0.05)
        if method == "likelihood":
            yield _to_its_digits("log-likelihood", fit.quality["log_likelihood"], "4034.93")


def check_cir_on_the_french_curve():
    curve = {"file": shared_folder() / "data/curves/france-2012-03.csv"}
    market = (
        RateCalibration(model="cir", curve=curve, fixed={"initial": "0.081%", "volatility": "5%"}).fit().block
    )
    for name, independent, published in (("speed", "0.2234", 0.224), ("mean", "0.04858", 0.0485)):
        yield _to_its_digits(name, market[name], independent)
        yield near(f"{name}, published", market[name], published, 0.01)


def check_smith_wilson():
    years = range(1, 151)
    for date in EURO:
        published = Curve(file=eiopa_file(shared_folder(), date), region="Euro")
        again = Curve(file=published.file, region="Euro", extrapolation="smith_wilson")
        gap = np.abs(rates_at(again, *years) - rates_at(published, *years)).max()
        yield within(f"{date}: largest gap to EIOPA's curve, bp", gap * 1e4, high=0.5)


def check_2027_extrapolation():
    gap = np.abs(rates_at(Curve(**EXAMPLE_2027), *BASE_2027) - list(BASE_2027.values())).max()
    yield within("largest gap to the worked example, which is rounded to 0.1 bp", gap * 1e4, high=0.05)


def check_standard_errors():
    """A true 95% falls outside these bounds about once in a thousand checks."""
    for model, truth in TRUTHS.items():
        fits = [FITS[model](simulate(model, seed, 2000), {}) for seed in range(1, 201)]
        for index, (name, value) in enumerate(truth.items()):
            estimates = [fit.estimates[index] for fit in fits]
            held = np.mean([abs(one.value - value) <= 1.96 * (one.standard_error or 0) for one in estimates])
            yield within(f"{model} {name}: coverage of 200 histories", held, 0.89, 0.995)


def check_standard_errors_of_the_filter_and_of_inflation():
    """On sixty years. Inflation's errors are those of one chain of years, and so a little wide."""
    inflation = {"speed": 0.5, "volatility": 0.01, "mean": 0.025}
    with tempfile.TemporaryDirectory() as folder:

        def filtered(seed):
            return (
                RateCalibration(model="vasicek", history=vasicek_history(Path(folder), 720, seed))
                .fit()
                .fits[0]
            )

        def fitted(seed):
            index = price_index(np.random.default_rng(seed).normal(size=7200), **inflation)
            return fit_inflation(
                InflationHistory(file=write(Path(folder, "i.csv"), index)).yearly_changes, {}
            )

        for model, truth, fit in (("filter", VASICEK, filtered), ("inflation", inflation, fitted)):
            fits = [{one.parameter: one for one in fit(seed).estimates} for seed in range(1, 101)]
            for name, value in truth.items():
                held = [
                    abs(each[name].value - value) <= 1.96 * (each[name].standard_error or 0) for each in fits
                ]
                yield within(f"{model} {name}: coverage of 100 histories", np.mean(held), 0.87, 1)
