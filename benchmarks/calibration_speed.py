"""G2++ fitted to 24 swaptions, against QuantLib."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import in_turns
from nestedscr.market.calibration.option_fits import fit_swaptions
from nestedscr.market.calibration.requests.rates import RateCalibration
from tests.option_cases import QuantLibSwaptions, ore_rates
from tests.verify.figures import measured, shared_folder, within


def bench_g2_against_quantlib():
    """Ours searches from six starts. QuantLib takes its own one, from which it stops at Hull-White's fit."""
    request = RateCalibration(model="g2", **ore_rates(shared_folder()))
    curve, quotes, found = request.curve, request.swaptions.quotes, {}
    theirs = QuantLibSwaptions(curve, quotes)

    def timed(name, fit):
        start = time.process_time()
        found[name] = fit()
        return time.process_time() - start

    with threadpool_limits(1):
        ours_seconds, their_seconds = in_turns(
            lambda: timed("ours", lambda: fit_swaptions("g2", curve, quotes, {})),
            lambda: timed("theirs", theirs.fit_g2),
        )
    shares = np.array(theirs.g2_prices(*found["theirs"])) / theirs.market_prices() - 1
    yield measured("our seconds", ours_seconds)
    yield measured("QuantLib's seconds", their_seconds)
    yield within("our time over QuantLib's", ours_seconds / their_seconds, high=1)
    yield within("our error, bp", 1e4 * found["ours"].quality["volatility_rms_error"], high=3.12)
    yield measured("QuantLib's error, bp", 1e4 * np.sqrt(np.mean((shares * list(quotes.values())) ** 2)))
