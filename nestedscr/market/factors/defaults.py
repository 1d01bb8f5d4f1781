"""The first year's losses on bonds, by Vasicek's one-factor model of defaults."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.errors import InputError
from nestedscr.market.factor import Driver, Factor, FactorYear
from nestedscr.market.factors.credit import RatingName
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Number, Share, percent_range


class Defaults(Factor):
    """Replaces the real-world year's loss on a credit risk's bonds. Today's valuation ignores it.

    With the score z, the share Phi((Phi^-1(probability) + sqrt(a) z) / sqrt(1 - a)) of a rating defaults.
    """

    model: Literal["defaults"] = "defaults"
    kind: ClassVar[str] = "defaults"
    is_process: ClassVar[bool] = False
    of: str
    """The name of the credit risk."""
    probabilities: dict[RatingName, Share]
    """The real-world probability of default within a year, for each of that risk's ratings."""
    asset_correlation: Annotated[Number, percent_range(0, 0.999)]
    """a: how much the issuers' fortunes move together."""
    loss_given_default: Share
    """The share of a defaulted bond that is lost."""

    @property
    def acts_on(self) -> str:
        return self.of

    @property
    def ratings(self) -> tuple[str, ...]:
        return tuple(self.probabilities)

    def check_among(self, factors: Mapping[str, Factor]) -> None:
        credit = factors[self.of]
        if credit.kind != "credit":
            raise InputError(f"defaults act on a credit risk, which {self.of} is not", "of")
        if sum(other.kind == self.kind and other.acts_on == self.of for other in factors.values()) > 1:
            raise InputError(f"two risks replace the first year's loss on {self.of}; keep one", "of")
        for rating in self.probabilities:
            if rating not in credit.ratings:
                raise InputError(
                    f"{self.of} has no rating {rating!r}; its `scales` give {', '.join(credit.ratings)}",
                    ("probabilities", rating),
                )
        if missing := [rating for rating in credit.ratings if rating not in self.probabilities]:
            raise InputError(
                f"give one for every rating of {self.of}: {missing[0]} has none", "probabilities"
            )

    def after_move(self, move: float) -> Self:
        raise InputError(f"defaults take no instant shock; shock the spread {self.of} instead")

    def default_rate(self, rating: str, scores: Array) -> Array:
        threshold = ndtri(self.probabilities[rating]) + math.sqrt(self.asset_correlation) * scores
        return np.asarray(ndtr(threshold / math.sqrt(1 - self.asset_correlation)))

    def value(self, scores: Array) -> Array:
        """The default rate of the rating that defaults most, which stands for the risk."""
        return self.default_rate(self._worst_rating, scores)

    @property
    def _worst_rating(self) -> str:
        return max(self.probabilities, key=self.probabilities.__getitem__)

    def growth(self, year: FactorYear, rating: str | None) -> Array:
        """The share of the rating's bonds that survives the real-world year."""
        defaulted = year.from_score(rating, partial(self.default_rate, str(rating)))
        if defaulted is None or year.year != 1:
            raise InputError(f"ask for the survival of {self.of}, which allows for the risk {year.name!r}")
        return 1 - self.loss_given_default * defaulted

    def level(self, year: FactorYear) -> Array | float:
        drawn = year.from_score(self._worst_rating, self.value)
        return self.probabilities[self._worst_rating] if drawn is None else drawn

    def drivers(self, year: FactorYear) -> dict[Driver, Array]:
        driver = Driver(year.name, f"Default rate of {self.of} {self._worst_rating}", "share")
        return {driver: np.zeros(year.interest.shape[1]) + self.level(year)}

    def summary(self, name: str) -> dict[str, str]:
        probabilities = ", ".join(f"{rating} {each:.3%}" for rating, each in self.probabilities.items())
        return {
            name: f"defaults of {self.of}: {probabilities}; asset correlation {self.asset_correlation:.0%}, "
            f"loss given default {self.loss_given_default:.0%}"
        }
