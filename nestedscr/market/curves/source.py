"""Where a curve's figures come from: the config, EIOPA's workbook, or any table."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, PrivateAttr, Tag, ValidatorFunctionWrapHandler, field_validator

from nestedscr.errors import InputError
from nestedscr.inputs.curve_table import MAX_MATURITY, MAX_POINTS, CurveFigures, CurvePoints, read_points
from nestedscr.inputs.eiopa import read_eiopa
from nestedscr.inputs.files import InputFile, date_in_name
from nestedscr.inputs.quotes.keyed import is_keyed, keyed_layout
from nestedscr.inputs.quotes.swaps import read_swaps
from nestedscr.inputs.tables.dates import day_named
from nestedscr.inputs.tables.layout import find_layout
from nestedscr.inputs.tables.table import Unit
from nestedscr.inputs.tables.table_file import Name, TableOptions
from nestedscr.parameters import Number, Rate, parse_number, percent_range

Maturity = Annotated[Number, Field(gt=0, le=MAX_MATURITY)]


def _form_of_adjustment(given: Any) -> str:
    """A config may spell true as 1, and false as 0."""
    number = parse_number(given) if isinstance(given, str) else given
    return "rate" if isinstance(number, int | float) and number not in (0, 1) else "flag"


_Adjustment = Annotated[
    Annotated[bool, Tag("flag")] | Annotated[Number, percent_range(-0.01, 0.03), Tag("rate")],
    Discriminator(_form_of_adjustment),
]
_FILE_KEYS = (
    "region",
    "rate_column",
    "maturity_column",
    "first_maturity",
    "unit",
    *TableOptions.model_fields,
)


class CurveSource(TableOptions):
    """The keys that say what a curve's figures are. `Curve` adds those of its extrapolation."""

    rates: Annotated[dict[Maturity, Rate], Field(min_length=1, max_length=MAX_POINTS)] | None = None
    """Rates by maturity in years, such as {1: 2.1%, 10: 2.9%}."""
    file: InputFile | None = None
    """EIOPA's monthly workbook as downloaded, or any table of maturities and rates."""
    holds: CurveFigures | None = None
    """What the figures are. Par rates are those of swaps, or of bonds at par. Default: zero rates."""
    region: Name | None = None
    """The curve's name in a file that holds several, such as Euro; in keyed quotes, a part of its keys."""
    volatility_adjustment: _Adjustment = False
    """`true` takes the adjusted curve of EIOPA's workbook. A rate, such as 0.14%, is added to your own."""
    maturity_column: Name | None = None
    """The table's column of maturities, by name or letter. By default it is found."""
    first_maturity: Annotated[Number, Field(ge=0, le=MAX_MATURITY)] | None = None
    """For a table with no column of maturities: that of its first row. The others follow a year apart."""
    rate_column: Name | None = None
    """The table's column of rates, by name or letter. By default it is found."""
    unit: Unit | None = None
    """The unit of the table's rates, where they have no percent sign."""
    compounding: Literal["annual", "continuous", "semiannual", "quarterly", "monthly"] = "annual"
    """How the rates are compounded. For par rates, how often the coupons are paid."""
    credit_risk_adjustment: Annotated[Number, percent_range(0, 0.01)] = 0.0
    """Taken off every rate first, such as 0.1%. Refused for EIOPA's workbook, whose rates are net of it."""

    _points: CurvePoints = PrivateAttr()

    @field_validator("rates", "llfr_weights", mode="wrap", check_fields=False)
    @classmethod
    def _each_maturity_once(cls, given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        checked = handler(given)
        if checked is not None and len(checked) < len(given):
            raise ValueError("a maturity stands twice, written in two ways")
        return checked

    @property
    def file_date(self) -> str | None:
        """The day or month that the file says the curve is of, such as 2025-12-31 or 2025-12."""
        if self.file is None:
            return None
        picked = [day_named(value) for value in (self.where or {}).values() if isinstance(value, str)]
        return self._points.date or next(filter(None, picked), None) or date_in_name(self.file)

    def _read(self) -> CurvePoints:
        if self.holds == "discount_factors":
            self._refuse_keys(
                ["rates", "compounding"], "has no meaning with discount factors, which need a `file`"
            )
        if self.holds == "par_rates" and self.compounding == "continuous":
            raise InputError("par rates have coupons, so give how often these are paid", key="compounding")
        if self.first_maturity is not None:
            self._refuse_keys(["maturity_column"], "and `first_maturity` both give the maturities; keep one")
        if self.rates is not None and self.file is None:
            self._refuse_keys(_FILE_KEYS, "is for a curve from a file")
            self._refuse_published_adjustment("these rates are typed")
            maturities = tuple(sorted(self.rates))
            return CurvePoints(maturities, tuple(self.rates[maturity] for maturity in maturities))
        if self.file is None or self.rates is not None:
            raise InputError("a curve needs either `rates`, such as {1: 2.1%, 10: 2.9%}, or `file`")
        if self.region is not None:
            self._refuse_keys(["rate_column"], "and `region` both choose the column; keep one")
        points = read_eiopa(
            self, self.file, self.region or self.rate_column, self.volatility_adjustment is True
        )
        if points is not None:
            fixed = ["compounding", "maturity_column", "first_maturity", "header_row", "where", "transpose"]
            fixed += ["unit"] * (self.unit != "decimal") + ["holds"] * (self.holds != "zero_rates")
            self._refuse_keys(
                fixed,
                "cannot be changed for EIOPA's rates, which are annually compounded zero rates as decimals",
            )
            self._refuse_keys(
                ["credit_risk_adjustment"],
                "would be deducted a second time, as EIOPA's rates are already net of it; leave it out",
            )
            return points
        self._refuse_published_adjustment(f"{self.file.name} is a plain table")
        table = self.read_table(self.file, lambda grid, row: keyed_layout(grid) or find_layout(grid, row))
        if is_keyed(table):
            return read_swaps(table, self.region, self.unit, self.holds)
        points = read_points(
            table,
            self.region,
            self.rate_column,
            self.maturity_column,
            self.unit,
            self.holds,
            self.first_maturity,
        )
        if points.compounding is not None and "compounding" not in self.model_fields_set:
            raise InputError(
                f"the heading in {table.source} suggests {points.compounding} compounding, and the default "
                "is annual; set `compounding`",
                key="compounding",
            )
        return points

    def _refuse_published_adjustment(self, reason: str) -> None:
        if self.volatility_adjustment is True:
            raise InputError(
                f"`volatility_adjustment` needs EIOPA's workbook, and {reason}; give its size, such as 0.14%",
                key="volatility_adjustment",
            )

    def _refuse_keys(self, keys: list[str] | tuple[str, ...], reason: str) -> None:
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f"`{key}` {reason}", key=key)
