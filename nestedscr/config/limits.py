"""Bounds that an unattended run must keep."""

from collections.abc import Mapping
from typing import Annotated, Any

from nestedscr.parameters import Number, Parameters, PositiveAmount, Quantity, percent_range


class Limits(Parameters):
    """Each limit applies to every row of results."""

    min_solvency_ratio: Annotated[Number, percent_range(0, 20)] | None = None
    """The least solvency ratio, such as 150%. With `capital`, it applies to that section's ratio."""
    max_scr: Annotated[Number, Quantity.AMOUNT] | None = None
    """The greatest SCR. With `capital`, it applies to that section's SCR too."""
    max_standard_error: PositiveAmount | None = None
    """The greatest standard error, as an amount."""
    max_relative_error: Annotated[Number, percent_range(0, 0.2)] | None = None
    """The greatest standard error, as a share of the SCR."""

    def breaches(self, scr: float, error: float | None) -> list[str]:
        """The limits on the SCR and its error that these figures break, in words."""
        found = self.size_breaches(scr)
        if error is None:
            if self.max_standard_error is not None or self.max_relative_error is not None:
                found.append("there is no standard error to hold against the limit on the error")
            return found
        if self.max_standard_error is not None and error > self.max_standard_error:
            found.append(
                f"the standard error of {error:,.6g} is above max_standard_error, "
                f"{self.max_standard_error:,.6g}"
            )
        if self.max_relative_error is not None and error > self.max_relative_error * abs(scr):
            found.append(
                f"the standard error of {error:,.6g} is above max_relative_error, "
                f"{100 * self.max_relative_error:g}% of the SCR of {scr:,.8g}"
            )
        return found

    def position_breaches(self, position: Mapping[str, Any]) -> list[str]:
        """Of a position in capital.json. A ratio that is known to be too high cannot keep a limit."""
        found = self.ratio_breaches(position["own_funds"], position["scr"])
        if not found and self.min_solvency_ratio is not None:
            if not position["complete"]:
                found = ["the solvency ratio lacks a stress, so it cannot be held to min_solvency_ratio"]
            elif position["impossible_tax_relief"]:
                found = ["the tax adjustment is too large for the ratio to be held to min_solvency_ratio"]
        return self.size_breaches(position["scr"]) + found

    def size_breaches(self, scr: float) -> list[str]:
        if self.max_scr is None or scr <= self.max_scr:
            return []
        return [f"the SCR of {scr:,.8g} is above max_scr, {self.max_scr:,.8g}"]

    def ratio_breaches(self, own_funds: float, scr: float) -> list[str]:
        """Where the SCR is not positive there is no ratio, and only negative own funds are a breach."""
        least = self.min_solvency_ratio
        if least is None or own_funds >= least * max(scr, 0):
            return []
        if scr <= 0:
            return [f"own funds of {own_funds:,.8g} are negative, which breaks min_solvency_ratio"]
        return [f"the solvency ratio of {own_funds / scr:.2%} is below min_solvency_ratio, {100 * least:g}%"]
