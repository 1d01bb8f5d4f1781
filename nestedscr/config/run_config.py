"""The config of `nestedscr run`."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from nestedscr.allocation.section import Allocation
from nestedscr.business.registry import BusinessChoice, Company
from nestedscr.capital.section import Capital
from nestedscr.config.fields import CommonKeys, Name, Probability, Seed
from nestedscr.config.limits import Limits
from nestedscr.config.outer_file import check_estimator, in_place_of_auto
from nestedscr.config.sweep import Sweep
from nestedscr.errors import InputError, within
from nestedscr.estimators.auto import Auto
from nestedscr.estimators.base import Estimator, Target
from nestedscr.estimators.registry import EstimatorChoice
from nestedscr.market.market import Market
from nestedscr.parameters import Integer, Number, Quantity, percent_range
from nestedscr.what_if.monitoring import MonitoringChoice
from nestedscr.what_if.stresses import Stresses

MAX_ESTIMATORS = 100
MAX_REPEATS = 10_000
MAX_THRESHOLDS = 100

Threshold = Annotated[Number, Field(ge=-1e18, le=1e18), Quantity.AMOUNT]

_OTHER_COMMANDS = {"rates": "calibrate"} | dict.fromkeys(("generate", "fitting", "proxy", "factors"), "proxy")


class RunConfig(CommonKeys):
    """A market, a business, and the estimators that find its SCR."""

    name: Name = "run"
    """Names the folder that holds this config's runs. The default is the file's stem."""
    seed: Seed = 0
    """Fixes every random number."""
    level: Probability = 0.995
    """The SCR is the quantile of the one-year loss at this level."""
    confidence: Probability = 0.95
    """How often the reported interval should hold the true SCR."""
    thresholds: Annotated[tuple[Threshold, ...], Field(max_length=MAX_THRESHOLDS)] = ()
    """Amounts of loss, such as `[500, 1000]`. Each result gives the probability of losing at least each."""
    market: Market
    """Interest rates, equity and any further risks, with their dependence."""
    business: BusinessChoice
    """The assets and liabilities."""
    estimators: Annotated[tuple[EstimatorChoice, ...], Field(min_length=1, max_length=MAX_ESTIMATORS)] = (
        Field(default_factory=lambda: (Auto(),))
    )
    """The methods to run, each giving a row of results. The default is one `auto`."""
    capital: Capital | None = None
    """The standard formula, the risk margin and the solvency ratio."""
    allocation: Allocation | bool | None = None
    """Whether to split the SCR among funds and risks. It is on for a company, or a market with `risks`."""
    stresses: Stresses | None = None
    """For `nestedscr stress`: moves by risk under each stress's name, or `standard`, which is its default."""
    sensitivities: bool = False
    """For `nestedscr stress`: whether to add those of own funds to indices, volatilities and rates."""
    reverse_stress: Annotated[Number, percent_range(0, 20)] | None = None
    """For `nestedscr stress`: a solvency ratio, such as 100%, to find the most likely scenario for."""
    monitor: MonitoringChoice = None
    """Whether, or how, to fit the proxies that `nestedscr monitor` needs."""
    sweep: Sweep | None = None
    """Runs the config again with other values, on the same random numbers."""
    repeats: Annotated[Integer, Field(ge=1, le=MAX_REPEATS)] = 1
    """Runs everything this many times, on independent seeds."""
    limits: Limits = Field(default_factory=Limits)
    """Bounds on the results. A run that breaches one is stored in full and exits with 3."""

    @property
    def target(self) -> Target:
        return Target(self.level, self.confidence, self.thresholds)

    @property
    def leading_estimator(self) -> Estimator:
        """The one whose SCR the position rests on: the first, unless the `capital` section names another."""
        name = self.capital.estimator if self.capital else None
        return next(each for each in self.estimators if name in (None, each.name))

    @property
    def wanted_allocation(self) -> Allocation | None:
        if isinstance(self.allocation, Allocation):
            return self.allocation
        by_default = isinstance(self.business, Company) or bool(self.market.risks)
        by_default = by_default and self.market.outer_set is None
        return Allocation() if (by_default if self.allocation is None else self.allocation) else None

    @model_validator(mode="before")
    @classmethod
    def _is_for_this_command(cls, given: Any) -> Any:
        if isinstance(given, dict) and "business" not in given:
            for key, command in _OTHER_COMMANDS.items():
                if key in given:
                    raise InputError(
                        f"this is a key of `nestedscr {command}`; a run takes a `market` and a `business`",
                        key,
                    )
        return given

    @field_validator("limits", mode="before")
    @classmethod
    def _may_be_empty(cls, given: Any) -> Any:
        return {} if given is None else given

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        self.market.check_horizon(self.business.curve_years)
        outer = self.market.outer_set
        if outer is not None:
            vars(self)["estimators"] = tuple(in_place_of_auto(each, outer.count) for each in self.estimators)
        for key in ("allocation", "monitor", "reverse_stress") if outer is not None else ():
            if getattr(self, key) is not None and getattr(self, key) is not False:
                raise InputError("this draws its own outer scenarios, so it cannot use the file's", key)
        names: set[str] = set()
        for index, estimator in enumerate(self.estimators):
            with within("estimators", index):
                estimator.check(self.target, self.business.term)
                if outer is not None:
                    check_estimator(estimator, outer.count)
                if estimator.name.casefold() in names:
                    raise InputError(
                        f"two estimators are named {estimator.name!r}; give each its own `name`", "name"
                    )
            names.add(estimator.name.casefold())
        if self.capital:
            self.capital.check([estimator.name for estimator in self.estimators])
        return self
