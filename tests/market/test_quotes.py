import pytest
from pydantic import ValidationError

from nestedscr.market.curves.curve import Curve
from nestedscr.market.options.quotes import ImpliedVolatilities, Swaptions
from nestedscr.parameters import valued_on
from tests.running import write

QUOTES = {(1, 2): 0.0095, (1, 10): 0.0086, (10, 2): 0.0083, (10, 10): 0.0074}
LIST = "expiry,tenor,volatility\n1,2,0.0095\n1,10,0.0086\n10,2,0.0083\n10,10,0.0074\n"
KEYED = "".join(f"2024-03-15 SWAPTION/RATE_NVOL/EUR/{e}Y/{t}Y/ATM {v}\n" for (e, t), v in QUOTES.items())
SWAPS = "".join(
    f"2024-03-15 IR_SWAP/RATE/EUR/ESTER/2D/1D/{term} 0.03\n" for term in ("18M", "2Y", "1Y", "1W")
)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (LIST, {}),
        (
            "Swap tenor;Option expiry;Normal vol (bp)\n2Y;12M;95\n10Y;1Y;86\n2Y;10Y;83\n10Y;10Y;74\n2Y;6M;99",
            {},
        ),
        ("Expiry\\Tenor,2Y,10Y\n6M,0.99%,0.9%\n1Y,0.95%,0.86%\n10Y,0.83%,0.74%\n", {}),
        ("EUR normal volatilities in bp\n\n;2;10;30\n1;95,0;86,0;\n10;83,0;74,0;\nSource: our broker", {}),
        ("Tenor/Expiry,1Y,10Y\n2Y,0.95,0.83\n10Y,0.86,0.74\n", {"rows": "tenors", "unit": "percent"}),
        ("10Y,2Y,Expiry,Remarks\n0.86%,0.95%,1Y,checked\n0.74%,0.83%,10Y,", {}),
        (SWAPS + KEYED + "2024-03-15 SWAPTION/RATE_NVOL/EUR/1Y/2Y/Smile/0.01 0.001\n", {}),
        (KEYED + KEYED.replace("EUR", "USD").replace(" 0.00", " 0.01"), {"series": "eur"}),
    ],
)
def test_every_layout_gives_the_same_swaptions(tmp_path, text, keys):
    assert Swaptions(file=write(tmp_path, text, "v.csv"), **keys).quotes == QUOTES


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (LIST.replace("0.00", ""), {}, "row 2 has '95'.*Set `unit`"),
        (LIST.replace("0.00", "0."), {}, r"lognormal \(Black\)"),
        (LIST, {"unit": "basis_points"}, "read as basis points that cannot be right"),
        (LIST.replace("volatility", "Black vol"), {}, "is headed 'Black vol'"),
        (LIST + "10,10,0.007", {}, "row 6.*another quote for the same option"),
        (LIST.replace("expiry", "a"), {}, "headed `expiry`"),
        ("Tenor/Expiry,1Y,10Y\n2Y,0.95%,0.83%\n10Y,0.86%,0.74%\n", {}, "set `rows`"),
        (",2Y,10Y\n1Y,0.95%,0.86%\n1OY,0.83%,0.74%\n", {}, "row 3 has '1OY'"),
        (KEYED.replace("NVOL", "LNVOL"), {}, "no at-the-money normal.*SWAPTION/RATE_LNVOL"),
        (KEYED + KEYED.replace("EUR", "USD"), {}, "set `series`"),
        (KEYED + KEYED.replace("-15", "-14"), {}, "choose one with `valuation_date`"),
    ],
)
def test_doubtful_swaptions_are_refused(tmp_path, text, keys, message):
    with pytest.raises(ValidationError, match=message):
        Swaptions(file=write(tmp_path, text, "v.csv"), **keys)


def test_the_valuation_date_chooses_the_day(tmp_path):
    file = write(tmp_path, KEYED.replace("-15", "-14").replace(" 0.00", " 0.01") + KEYED, "v.txt")
    with valued_on("2024-03-15"):
        assert Swaptions(file=file).quotes == QUOTES
    with valued_on("2024-03-29"), pytest.raises(ValidationError, match="is 2024-03-29"):
        Swaptions(file=file)


def test_a_curve_takes_the_whole_years_of_keyed_swaps(tmp_path):
    file = write(tmp_path, KEYED + SWAPS, "quotes.txt")
    assert Curve(file=file, holds="par_rates").points()[0].tolist() == [1, 2]
    with pytest.raises(ValidationError, match="par_rates"):
        Curve(file=file)


def test_an_indexs_volatilities(tmp_path):
    def read(text):
        return ImpliedVolatilities(file=write(tmp_path, text, "v.csv")).by_expiry

    assert read("Maturity (months),Implied vol (%)\n6,25\n12,16.1\n60,17") == {1: 0.161, 5: 0.17}
    with pytest.raises(ValidationError, match="is a Black volatility"):
        read("expiry,volatility\n1,16.1\n5,17")


def test_published_quotes(shared):
    swaptions = Swaptions(file=shared / "data/options/ore_eur_2024-03-15.txt").quotes
    assert (len(swaptions), swaptions[10, 10], swaptions[1, 2]) == (196, 0.0073807999, 0.0095156998)
    stoxx, sp500 = (
        ImpliedVolatilities(file=shared / "data/options" / name).by_expiry
        for name in ("ore_stoxx50_2023-06-05.csv", "ore_sp500_2016-02-05.txt")
    )
    assert (stoxx, sp500) == ({1: 0.16112199, 2: 0.164988, 3: 0.16565}, {5: 0.1707, 10: 0.1981})


@pytest.mark.parametrize("above", ["", "# Closing quotes, at the money\n"])
def test_a_single_keyed_quote_is_read(tmp_path, above):
    swaption, swap = KEYED.splitlines()[-1], SWAPS.splitlines()[1]
    assert Swaptions(file=write(tmp_path, above + swaption, "v.txt")).quotes == {(10, 10): 0.0074}
    maturities, _ = Curve(file=write(tmp_path, above + swap, "swaps.txt"), holds="par_rates").points()
    assert maturities[-1] == 2
