"""The volatilities that the market quotes, typed or from a file. Times are whole years."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Field, PrivateAttr

from nestedscr.errors import InputError
from nestedscr.inputs.quotes.volatilities import (
    BLACK,
    NORMAL,
    Periods,
    QuotedVolatilities,
    VolatilityFile,
    VolatilityKind,
)
from nestedscr.parameters import MAX_TERM, Number, Parameters, Share, Term

USUAL_TOLERANCE = 0.25
"""One factor misses some swaptions by a tenth or two. A history's volatility can miss by three quarters."""

# Exchanges list expiries such as 360 or 1080 days, which count as the year that they are within 1.5% of.
_NEARLY_WHOLE, _MOST_YEARS_OFF = 0.015, 0.15

_Period = Annotated[Number, Field(gt=0, le=MAX_TERM)]
_Chosen = Annotated[tuple[Term, ...], Field(min_length=1)]


def _plausible(kind: VolatilityKind) -> AfterValidator:
    def check(value: float) -> float:
        if kind.low <= value <= kind.high:
            return value
        meant = next((value / size for size in (1e2, 1e4) if kind.low <= value / size <= kind.high), None)
        hint = "" if meant is None else f". If you mean {meant * 100:g}%, write that"
        raise ValueError(f"{value:g} is {value * 100:g}%, but {kind.advice}{hint}")

    return AfterValidator(check)


class _QuotedOptions(VolatilityFile):
    kind: ClassVar[VolatilityKind]

    expiries: _Chosen | None = None
    """The expiries to take, in years. By default, all that are whole years."""

    _quotes: dict[tuple[int, ...], float] = PrivateAttr()
    _summary: dict[str, str] = PrivateAttr()
    _date: str | None = PrivateAttr()

    @property
    def quotes(self) -> dict[tuple[int, ...], float]:
        """Each volatility by its option's expiry, and then a swaption's tenor, in that order."""
        return self._quotes

    @property
    def file_date(self) -> str | None:
        """The day or month that the file says the quotes are of, such as 2025-12-31 or 2025-12."""
        return self._date

    def summary(self) -> dict[str, str]:
        return self._summary

    def _settle(
        self, typed: dict[Periods, float] | None, chosen: dict[str, tuple[int, ...] | None], rows: Any = None
    ) -> None:
        if (typed is None) == (self.file is None):
            raise InputError("give either `volatilities` or `file`")
        if self.file is None:
            for key in sorted(self.model_fields_set - {"volatilities", *chosen}):
                if getattr(self, key) != type(self).model_fields[key].default:
                    raise InputError("is for quotes from a file", key)
        read = QuotedVolatilities(typed or {}) if self.file is None else self.read(self.file, self.kind, rows)
        whole = _in_whole_years(read.values)
        if not whole:
            raise InputError("no option has its periods in whole years, and the model steps a year at a time")
        quotes = whole
        for place, (key, years) in enumerate(chosen.items()):
            quoted = sorted({option[place] for option in quotes})
            if missing := sorted(set(years or ()) - set(quoted)):
                raise InputError(f"there is no quote for {missing[0]}; there are {quoted}", key)
            quotes = {option: value for option, value in quotes.items() if option[place] in (years or quoted)}
        self._quotes, self._date = dict(sorted(quotes.items())), read.date
        taken = f"{len(quotes):,}, from {min(quotes.values()):.3%} to {max(quotes.values()):.3%}"
        for place, key in enumerate(chosen):
            taken += f"; {key} {', '.join(map(str, sorted({option[place] for option in quotes})))}"
        self._summary = read.summary | {"Quotes": taken}
        if left_out := len(read.values) - len(whole):
            self._summary["Left out"] = f"{left_out:,} whose periods are not whole years"


def _in_whole_years(values: dict[Periods, float]) -> dict[tuple[int, ...], float]:
    """Of several options near the same years, the nearest counts."""

    def distance(periods: Periods) -> float:
        return max(abs(years - round(years)) for years in periods)

    return {
        tuple(map(round, periods)): values[periods]
        for periods in sorted(values, key=distance, reverse=True)
        if all(1 <= round(years) <= MAX_TERM for years in periods)
        and all(abs(years - round(years)) <= min(_NEARLY_WHOLE * years, _MOST_YEARS_OFF) for years in periods)
    }


class Swaptions(_QuotedOptions):
    """Normal volatilities of swaptions at the money, on swaps with yearly coupons."""

    kind: ClassVar[VolatilityKind] = NORMAL

    volatilities: dict[_Period, dict[_Period, Annotated[Number, _plausible(NORMAL)]]] | None = None
    """By expiry and then by tenor, in years, such as {10: {2: 0.8%, 10: 0.74%}}. Give this or `file`."""
    tenors: _Chosen | None = None
    """The tenors to take, in years. By default, all that are whole years."""
    rows: Literal["expiries", "tenors"] | None = None
    """What a matrix has a row for. By default expiries, unless its headings leave that in doubt."""

    def model_post_init(self, context: Any, /) -> None:
        typed: dict[Periods, float] | None = None
        if self.volatilities is not None:
            by_expiry = self.volatilities.items()
            typed = {(expiry, tenor): value for expiry, row in by_expiry for tenor, value in row.items()}
        self._settle(typed, {"expiries": self.expiries, "tenors": self.tenors}, self.rows)

    @property
    def last_payment(self) -> int:
        return max(map(sum, self.quotes))

    def typed(self) -> dict[str, Any]:
        """The quotes that were taken, as a config states them."""
        table: dict[int, dict[int, float]] = {}
        for (expiry, tenor), value in self.quotes.items():
            table.setdefault(expiry, {})[tenor] = value
        return {"volatilities": table}


class ImpliedVolatilities(_QuotedOptions):
    """Black volatilities of an index's options, struck at the forward."""

    kind: ClassVar[VolatilityKind] = BLACK

    volatilities: dict[_Period, Annotated[Number, _plausible(BLACK)]] | None = None
    """By expiry in years, such as {5: 17.07%, 10: 19.81%}. Give this or `file`."""

    def model_post_init(self, context: Any, /) -> None:
        typed: dict[Periods, float] | None = None
        if self.volatilities is not None:
            typed = {(expiry,): value for expiry, value in self.volatilities.items()}
        self._settle(typed, {"expiries": self.expiries})

    @property
    def by_expiry(self) -> dict[int, float]:
        return {expiry: value for (expiry,), value in self.quotes.items()}

    def typed(self) -> dict[str, Any]:
        """The quotes that were taken, as a config states them."""
        return {"volatilities": self.by_expiry}


class Quotes(Parameters):
    """The option prices that the market should match. `check` reprices them, and no valuation reads them."""

    swaptions: Swaptions | None = None
    """Normal volatilities by expiry and tenor."""
    implied: dict[str, ImpliedVolatilities] = Field(default_factory=dict)
    """Black volatilities by expiry, under the name of each index."""
    tolerance: Share = USUAL_TOLERANCE
    """The share of its quoted price by which an option may be missed before `check` fails."""

    @property
    def last_year(self) -> int:
        """In which any of the options pays."""
        expiries = [expiry for implied in self.implied.values() for expiry in implied.by_expiry]
        return max([0 if self.swaptions is None else self.swaptions.last_payment, *expiries])
