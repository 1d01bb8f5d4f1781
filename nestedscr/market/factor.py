"""What every risk of the market offers, from interest rates to a mass lapse.

A process moves every year, driven by Brownian motions. A one-year risk is drawn once, in the real-world year.
Either way the factor's *scores* are standard normal, and they are all that it shares with other factors.
"""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from nestedscr.errors import InputError
from nestedscr.market.wiring import Wiring
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.parameters import Parameters

Remembered = TypeVar("Remembered")
Maturities = tuple[float, ...]


class Driver(NamedTuple):
    """A figure that describes how a risk has moved, in the unit in which users think of it."""

    name: str
    label: str
    unit: Literal["growth", "rate", "multiple", "share", "number"]
    """Growth and multiples are 1 when nothing happens. A rate's change is told in percentage points."""


class Claim(NamedTuple):
    """Something that can be bought, whose discounted value is therefore a martingale.

    The amount that it is owed is multiplied each year by its factor's `growth`. A bond pays that amount at
    maturity, and any other claim is worth it at all times.
    """

    name: str
    label: str
    risk: str
    rating: str | None = None
    is_bond: bool = False


class BondTerms(NamedTuple):
    """log prices = constants - sensitivities @ rows, with a row of the result for each maturity."""

    constants: Array
    sensitivities: Array
    rows: Array


class FactorYear(Protocol):
    """What one factor sees of one year of a block of paths. Year 0 is today, after any instant shock."""

    name: str
    factor: "Factor"
    year: int
    real_world: bool
    draws: Draws
    interest: Array
    """Two rows: the year's integral of the short rate, and the log discount factor."""

    @property
    def move(self) -> float:
        """The size of the instant shock that this factor has just had, in its own unit."""

    @property
    def state(self) -> Array:
        """The factor's rows of state, with a column for each path."""

    @property
    def wiring(self) -> Wiring: ...

    def shift(self, years: float) -> float:
        """What the fit to today's curve adds to the integral of the short rate from today to `years`."""

    def other(self, name: str) -> "FactorYear": ...

    def correlations_with(self, name: str) -> Array:
        """In valuations, of this factor's first Brownian motion with each of the other's."""

    def attached(self, kind: str) -> Sequence["FactorYear"]:
        """The one-year risks of a kind that act on this factor. There are none until they are drawn."""

    def from_score(self, purpose: Hashable, value: Callable[[Array], Array]) -> Array | None:
        """A function of a one-year risk's score on each path, or None while the risk is not yet drawn."""

    def remember(self, key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
        """Compute once for all blocks something that does not depend on the paths."""

    def keep_for_block(self, key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
        """Compute once for these paths something that stays the same in all their later years."""


class Factor(Parameters):
    """A risk of the market. The defaults describe a process with one Brownian motion and no state.

    A subclass says what random numbers it takes, how it moves, and what a business may ask of it. Its
    `drivers` and `claims` are all that `check`, `scenarios`, `trace`, proxies and reports know of it.
    """

    kind: ClassVar[str] = "process"
    """What a business may use it for, such as "index", "credit", "inflation" or "currency"."""
    is_process: ClassVar[bool] = True
    takes_volatility_level: ClassVar[bool] = False

    if TYPE_CHECKING:
        # Each subclass that a config can name has this as a literal field.
        @property
        def model(self) -> str: ...

    # The random numbers that it takes.

    @property
    def motion_correlations(self) -> Array:
        """The correlation matrix of its own Brownian motions, each of which has a score."""
        return np.eye(1)

    @property
    def motions(self) -> int:
        return len(self.motion_correlations)

    def integrands(self, times: Array) -> Array:
        """The year's shocks, as integrals against its Brownian motions: by shock, motion and time.

        The times run back from the year's end. By default the shocks are the scores themselves.
        """
        return np.eye(self.motions)[..., None] * np.ones(times.size)

    def integrand_sizes(self, real_world: bool) -> Array:
        """What each integrand is multiplied by: by shock and motion, or one number for all."""
        return np.ones((1, 1))

    def bridge_shapes(self, times: Array) -> Array:
        """For each motion, the one function of time that its integrands need beside a constant, if any."""
        return np.empty((0, times.size))

    @property
    def own_draws(self) -> int:
        """Further normals a year, which are independent of all else."""
        return 0

    @property
    def minor_draws(self) -> int:
        """How many of its last draws, counting shocks first, carry too little variance for Sobol' points."""
        return 0

    def is_priced_apart_from(self, rates: "Factor") -> bool:
        """Whether its bond prices hold only if, in valuations, it is independent of these rates."""
        return False

    # How it moves.

    def initial_state(self, move: float) -> tuple[float, ...]:
        """Today's rows of state, after an instant shock of size `move`."""
        return ()

    def step(self, year: FactorYear) -> None:
        """Move `year.state` through the year, in place.

        A factor without state, such as an index, does nothing here. Its `growth` is worked out from the
        year's draws, and only if the business asks for it.
        """

    def after_move(self, move: float) -> Self:
        """Itself with what lasts of an instant shock. Raise InputError if it cannot take one of this size."""
        return self

    def with_volatility(self, multiple: float) -> Self:
        """A copy whose risk-neutral volatility is so many times as large."""
        return self

    # What a business may ask of it.

    @property
    def ratings(self) -> tuple[str, ...]:
        return ()

    def growth(self, year: FactorYear, rating: str | None) -> Array:
        """What one unit has become over the year, or in year 0 through the instant shock."""
        raise self._lacks(year, "growth")

    def level(self, year: FactorYear) -> Array | float:
        raise self._lacks(year, "level")

    def bond_terms_at(self, year: FactorYear, maturities: Maturities, rating: str | None) -> BondTerms:
        """The prices of its zero bonds at the year's end, over those of risk-free ones."""
        raise self._lacks(year, "bonds")

    def _lacks(self, year: FactorYear, figure: str) -> InputError:
        return InputError(f"the risk {year.name!r} is of the model {self.model}, which has no {figure}")

    # How it is checked and shown.

    @property
    def acts_on(self) -> str | None:
        """The name of another factor, whose behaviour this one changes."""
        return None

    def check_among(self, factors: Mapping[str, "Factor"]) -> None:
        """Raise InputError if it does not suit the market's other factors."""

    def claims(self, name: str) -> list[Claim]:
        return []

    def advice(self, name: str) -> str:
        """What to change if its claims fail their martingale tests."""
        return ""

    @abstractmethod
    def drivers(self, year: FactorYear) -> dict[Driver, Array]:
        """What describes it at the year's end. The first driver stands for the risk as a whole."""

    @abstractmethod
    def summary(self, name: str) -> dict[str, str]:
        """What was understood, by label."""
