"""Histories as their vendors export them, and as spreadsheets damage them."""

import datetime

import numpy as np
import pytest
from pydantic import ValidationError

from nestedscr.market.calibration.history import PriceHistory, RateHistory

DAYS = np.busday_offset("2020-01-02", np.arange(60)).tolist()
MONTHS = [datetime.date(2015 + row // 12, row % 12 + 1, 1) for row in range(60)]
PRICES = [100.25 + row for row in range(60)]


def saved(folder, header, line, dates=DAYS, values=PRICES):
    rows = (line(date, value) for date, value in zip(dates, values, strict=True))
    (folder / "h.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return folder / "h.csv"


EXPORTS = {
    "yfinance": ("Price,Close,Volume\nTicker,7203.T,7203.T\nDate,,", "{0},{1},10"),
    "pandas": (",Date,Value", "{1:.0f},{0} 00:00:00+01:00,{1}"),
    "nasdaq": ("Date,Close/Last,Volume", "{0:%m/%d/%Y},${1},5"),
    "stooq": ("<TICKER>,<DATE>,<OPEN>,<CLOSE>", "X,{0:%Y%m%d},1,{1}"),
    "terminal": ("Security,CAC Index\nStart Date,01/01/2020\n\nDate,PX_LAST", "{0:%d/%m/%Y},{1}"),
    "apostrophes": ('"Historical Data"\nDate;Open;Close', "'{0:%d/%m/%Y};'1.5;'{1}"),
    "kept as text": ("Date,Close", '="{0}",="{1}"'),
    "french weekdays": ("Date;Cours", "mar. {0:%d/%m/%Y};{1}"),
    "lines in quotes": ('"Date,Close"', '"{0},{1}"'),
    "saved again with semicolons": ("Date,Close;;", "{0},{1};;"),
}


@pytest.mark.parametrize("vendor", EXPORTS)
def test_exports(tmp_path, vendor):
    header, line = EXPORTS[vendor]
    series = PriceHistory(file=saved(tmp_path, header, line.format)).series
    assert (series.dates.tolist(), series.values.tolist(), series.per_year) == (DAYS, PRICES, 252)


def test_any_two_days_can_be_the_weekend(tmp_path):
    dates = [day - datetime.timedelta(1) for day in DAYS]
    series = PriceHistory(file=saved(tmp_path, "Date,Close", "{}T23:00:00Z,{}".format, dates)).series
    assert (series.per_year, series.steps.max()) == (252, 1)


@pytest.mark.parametrize(
    ("labels", "per_year", "first"),
    [
        (range(1950, 2010), 1, "1950-12-31"),
        ([f"{2000 + row // 4}-Q{row % 4 + 1}" for row in range(60)], 4, "2000-03-31"),
    ],
)
def test_years_and_quarters(tmp_path, labels, per_year, first):
    series = PriceHistory(file=saved(tmp_path, "Year,Close", "{},{}".format, labels)).series
    assert (series.per_year, str(series.dates[0])) == (per_year, first)


@pytest.mark.parametrize(
    "dates",
    [
        MONTHS[:40] + DAYS[:20],
        [DAYS[0] - datetime.timedelta(weeks=20 - week) for week in range(20)] + DAYS[:40],
    ],
    ids=["months, then days", "weeks, then days"],
)
def test_a_change_of_frequency_is_refused(tmp_path, dates):
    with pytest.raises(ValidationError, match="choose a period of one frequency"):
        PriceHistory(file=saved(tmp_path, "Date,Close", "{},{}".format, dates))


def opened_in_another_locale(day, price):
    return f"{day:%Y-%d-%m},{price}" if day.day <= 12 else f"{day:%m/%d/%Y},{price}"


@pytest.mark.parametrize(
    ("line", "dates", "message"),
    [
        (opened_in_another_locale, DAYS, "a spreadsheet has probably swapped their day and month"),
        ("{:%y.%m.%d},{}".format, MONTHS, "'15.01.01' seems to have the year first"),
        ("{:%m.%d.%Y},{}".format, MONTHS, "day and month seem swapped; set `date_order`"),
        ("{:%b-%y},{}".format, [day.replace(year=day.year - 49) for day in MONTHS], "century of 'Dec-68'"),
    ],
)
def test_dates_that_would_be_misread_are_refused(tmp_path, line, dates, message):
    with pytest.raises(ValidationError, match=message):
        PriceHistory(file=saved(tmp_path, "Date,Close", line, dates))


def test_a_price_with_dividends_is_never_passed_over(tmp_path):
    file = saved(tmp_path, "Date,Close*,Adj. Close**", "{},1,{}".format)
    with pytest.raises(ValidationError, match="set `column` to one of them"):
        PriceHistory(file=file)
    assert PriceHistory(file=file, column="Adj Close").series.values.tolist() == PRICES


def test_percentages_near_zero_do_not_pass_for_decimals(tmp_path):
    file = saved(tmp_path, "date,FEDFUNDS", "{},{:.2f}".format, MONTHS, np.linspace(0.07, 0.22, 60))
    with pytest.raises(ValidationError, match="set `unit`"):
        RateHistory(file=file)
    assert RateHistory(file=file, unit="percent").series.values[0] == 0.0007
