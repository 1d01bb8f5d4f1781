"""Swaption quotes to test with, and QuantLib's prices and fits on whole years with no calendar."""

import numpy as np

from nestedscr.market.curves.curve import Curve

EXPIRIES, TENORS = (1, 2, 5, 10, 15, 20), (2, 5, 10, 20)
OPTIONS = [(expiry, tenor) for expiry in EXPIRIES for tenor in TENORS]
RATES = {1: 0.034, 2: 0.03, 5: 0.026, 10: 0.0255, 20: 0.026, 40: 0.023}


def curve():
    return Curve(rates=RATES)


def ore_rates(shared):
    """The `rates` of a calibration to the 24 swaptions of 15 March 2024."""
    file = shared / "data/options/ore_eur_2024-03-15.txt"
    swaptions = {"file": file, "expiries": EXPIRIES, "tenors": TENORS}
    return {"curve": {"file": file, "holds": "par_rates"}, "swaptions": swaptions}


class QuantLibSwaptions:
    def __init__(self, curve, quotes):
        import QuantLib as ql

        self.ql, today, count = ql, ql.Date(15, 1, 2024), ql.SimpleDayCounter()
        ql.Settings.instance().evaluationDate = today
        years = np.arange(1, 1 + max(map(sum, quotes)))
        dates = [today + ql.Period(int(year), ql.Years) for year in (0, *years)]
        self.curve = ql.YieldTermStructureHandle(
            ql.DiscountCurve(dates, [1, *np.exp(curve.log_prices(years))], count)
        )
        year = ql.Period(1, ql.Years)
        index = ql.IborIndex(
            "rate", year, 0, ql.EURCurrency(), ql.NullCalendar(), ql.Unadjusted, False, count, self.curve
        )
        # QuantLib's quotes count an expiry's days over 365, which these factors take back to whole years.
        scales = {expiry: (365 * expiry / (dates[expiry] - today)) ** 0.5 for expiry, _ in quotes}
        self.helpers = [
            ql.SwaptionHelper(
                *(ql.Period(int(period), ql.Years) for period in option),
                ql.QuoteHandle(ql.SimpleQuote(volatility * scales[option[0]])),
                *(index, year, count, count, self.curve, ql.BlackCalibrationHelper.RelativePriceError),
                *(ql.nullDouble(), 1.0, ql.Normal),
            )
            for option, volatility in quotes.items()
        ]

    def market_prices(self):
        return [helper.marketValue() for helper in self.helpers]

    def _prices(self, engine):
        for helper in self.helpers:
            helper.setPricingEngine(engine)
        return [helper.modelValue() for helper in self.helpers]

    def hull_white_prices(self, speed, volatility):
        return self._prices(
            self.ql.JamshidianSwaptionEngine(self.ql.HullWhite(self.curve, speed, volatility))
        )

    def g2_prices(self, *parameters, intervals=400):
        """The parameters are each factor's speed and volatility, and then their correlation."""
        self.model = self.ql.G2(self.curve, *parameters)
        return self._prices(self.ql.G2SwaptionEngine(self.model, 7, intervals))

    def fit_g2(self):
        """From QuantLib's own start, with the 16 intervals of its example. Gives the parameters."""
        self.g2_prices(0.1, 0.01, 0.1, 0.01, -0.75, intervals=16)
        self.model.calibrate(
            self.helpers, self.ql.LevenbergMarquardt(), self.ql.EndCriteria(400, 100, 1e-8, 1e-8, 1e-8)
        )
        return tuple(self.model.params())
