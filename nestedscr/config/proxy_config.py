"""The config of `nestedscr proxy`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from nestedscr.config.fields import CommonKeys, Name, Probability, Seed
from nestedscr.config.proxy_files import FittingScenarios, KeyedFile, ProxyFile, ValuedScenarios
from nestedscr.errors import InputError
from nestedscr.estimators.base import Target
from nestedscr.estimators.proxy.sampling import Figure, StatedFactor, correlation_root
from nestedscr.estimators.regression import Basis
from nestedscr.estimators.regression.selection import TermSelection
from nestedscr.estimators.regression.tail_error import LEAST_REVALUED
from nestedscr.market.market import Market
from nestedscr.parameters import Amount, Correlation, Integer, Number, Parameters, Term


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
    """Makes scenarios of its risk drivers after one real-world year."""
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
        if self.market is not None and self.market.outer_set is not None:
            raise InputError(
                "`proxy` draws its scenarios from the market's models; leave this out, and name your own "
                "real-world scenarios under `outer`",
                ("market", "outer_scenarios"),
            )
        if self.market is not None:
            self.market.check_horizon(1 + max(self.generate.maturities, default=0))
        elif self.generate.maturities:
            raise InputError("spot rates need a `market`", ("generate", "maturities"))
        for name in self.factors or ():
            if name.casefold() == "scenario":
                raise InputError(
                    "`scenario` names the key; call the factor something else", ("factors", name)
                )
        correlation_root(list(self.factors or ()), self.correlations)
        return self
