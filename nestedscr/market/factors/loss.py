"""A plain loss, such as from operational risk."""

from typing import ClassVar, Literal, Self

from nestedscr.errors import InputError
from nestedscr.market.factors.one_year import OneYearRisk


class PlainLoss(OneYearRisk):
    """An amount that is taken off own funds at the end of the first year, whatever the business."""

    model: Literal["loss"] = "loss"
    kind: ClassVar[str] = "loss"
    unit = "number"

    def after_move(self, move: float) -> Self:
        raise InputError("a plain loss changes no value today; take it off own funds instead")
