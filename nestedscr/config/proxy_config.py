"""The config of `nestedscr proxy`."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from nestedscr.config.fields import CommonKeys, Name, Probability, Seed
from nestedscr.config.proxy_files import FittingScenarios, KeyedFile, ProxyFile, ValuedScenarios
from nestedscr.errors import InputError
from nestedscr.estimators.base import Target
from nestedscr.estimators.regression import Basis, TermSelection
from nestedscr.estimators.regression.tail_error import LEAST_REVALUED
from nestedscr.market.market import Market
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Amount, Correlation, Integer, Number, Parameters, Term

Figure = Annotated[Number, Field(ge=-1e18, le=1e18)]


class StatedFactor(Parameters):
    """One of the other system's risk factors. `[low, high]` is short for its range alone."""

    low: Figure
    """Fitting and validation scenarios are spread evenly from here."""
    high: Figure
    """And up to here."""
    standard_deviation: Annotated[Figure, Field(gt=0)] | None = None
    """Makes the factor normal in outer scenarios. Without it, it is uniform on its range."""
    mean: Figure | None = None
    """Of that normal distribution. The default is the middle of the range."""

    @model_validator(mode="before")
    @classmethod
    def _from_range(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        if len(given) != 2:
            raise InputError("expected a range as [low, high]")
        return {"low": given[0], "high": given[1]}

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if self.low >= self.high:
            raise InputError(f"the range must rise, but runs from {self.low:g} to {self.high:g}")
        if self.mean is not None and self.standard_deviation is None:
            raise InputError("a mean needs a standard_deviation", "mean")
        return self


class Generate(Parameters):
    """The scenarios that `proxy` makes. Powers of 2 suit Sobol' points best."""

    fitting: Annotated[Integer, Field(ge=8, le=4_000_000)] = 16_384
    """Scenarios to fit on. A rough valuation of each will do."""
    validation: Annotated[Integer, Field(ge=8, le=100_000)] = 128
    """Scenarios to test the proxy on, each to be valued precisely."""
    outer: Annotated[Integer, Field(ge=1024, le=8_000_000)] = 131_072
    """Real-world scenarios for the SCR. Only the proxy values them."""
    tail: Annotated[Integer, Field(ge=LEAST_REVALUED, le=100_000)] = 100
    """Outer scenarios around the SCR, each to be valued precisely."""
    widening: Annotated[Number, Field(ge=1, le=3)] = 1.25
    """With `market`: multiplies the shocks of fitting and validation scenarios, to span the tail."""
    maturities: tuple[Term, ...] = ()
    """With `market`: adds a column of annually compounded spot rates for each, to rebuild the curve from."""


class ProxyConfig(CommonKeys):
    """A proxy for another system's own funds. The command goes as far as the keys that are given allow."""

    name: Name = "proxy"
    """Names the folder that holds this config's runs. The default is the file's stem."""
    seed: Seed = 0
    """Fixes the scenarios that are made."""
    level: Probability = 0.995
    """The SCR is the quantile of the one-year loss at this level."""
    confidence: Probability = 0.95
    """How often the reported interval should hold the true SCR."""
    market: Market | None = None
    """Makes scenarios of `equity`, `rate` and `cash_growth` after one real-world year."""
    factors: Annotated[dict[Name, StatedFactor], Field(min_length=1, max_length=200)] | None = None
    """Makes scenarios of the other system's own risk factors, in place of `market`."""
    correlations: tuple[tuple[Name, Name, Correlation], ...] = ()
    """Between `factors` in outer scenarios, each as `[first, second, correlation]`. Others are 0."""
    generate: Generate = Field(default_factory=Generate)
    """How many scenarios are made."""
    fitting: FittingScenarios | None = None
    """Fits a proxy."""
    basis: Basis = "auto"
    """The terms beside the constant, or `auto` to select them."""
    selection: TermSelection = Field(default_factory=TermSelection)
    """How terms are selected."""
    proxy: ProxyFile | None = None
    """A stored table of terms and coefficients, in place of `fitting`."""
    validation: ValuedScenarios | None = None
    """Tests the proxy out of sample."""
    outer: KeyedFile | None = None
    """Your own equally likely real-world scenarios, or any on which to evaluate the proxy."""
    own_funds: Figure | None = None
    """Own funds today, by the other system. The SCR needs them."""
    own_funds_standard_error: Amount = 0
    """Their standard error."""
    discount: Annotated[Number, Field(ge=0.5, le=1.5)] | None = None
    """Loss = own funds today - discount x result. The default is the market's P(0,1), or else 1."""
    tail: ValuedScenarios | None = None
    """Corrects the SCR."""
    report: bool = True
    """Writes report.html. `--no-report` sets it to false."""

    @property
    def target(self) -> Target:
        return Target(self.level, self.confidence)

    @property
    def makes_scenarios(self) -> bool:
        return self.market is not None or self.factors is not None

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        for first, second in (("market", "factors"), ("fitting", "proxy")):
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise InputError(f"give either `{first}` or `{second}`, not both", second)
        if self.fitting is None and self.proxy is None:
            if not self.makes_scenarios:
                raise InputError("give `market` or `factors` to write scenarios, or `fitting` to fit a proxy")
            for key in ("validation", "tail"):
                if getattr(self, key) is not None:
                    raise InputError("there is no proxy to test; give `fitting` or `proxy` too", key)
        if self.proxy is not None and self.basis != "auto":
            raise InputError("a stored proxy has its own terms; leave `basis` out", "basis")
        if self.market is not None:
            self.market.check_horizon(1 + max(self.generate.maturities, default=0))
        elif self.generate.maturities:
            raise InputError("spot rates need a `market`", ("generate", "maturities"))
        for name in self.factors or ():
            if name.casefold() == "scenario":
                raise InputError(
                    "`scenario` names the key; call the factor something else", ("factors", name)
                )
        self.correlation_root()
        return self

    def correlation_root(self) -> Array:
        """The Cholesky factor of the factors' correlations."""
        names = list(self.factors or ())
        matrix, seen = np.eye(len(names)), set()
        for place, (first, second, correlation) in enumerate(self.correlations):
            if first == second or not {first, second} <= set(names) or frozenset((first, second)) in seen:
                offer = ", ".join(names) or "(none)"
                raise InputError(
                    f"expected a new pair of two of the factors: {offer}", ("correlations", place)
                )
            seen.add(frozenset((first, second)))
            row, column = names.index(first), names.index(second)
            matrix[row, column] = matrix[column, row] = correlation
        try:
            return np.asarray(np.linalg.cholesky(matrix), np.float64)
        except np.linalg.LinAlgError:
            raise InputError(
                "these correlations do not form a positive definite matrix", "correlations"
            ) from None
