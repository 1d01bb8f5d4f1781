"""The solvency ratio, and where there is none."""

ROUNDING = 1e-9
"""An amount below this share of the others beside it is rounding error."""


def solvency_ratio(own_funds: float | None, scr: float | None) -> float | None:
    """None where the SCR is negative, or mere rounding error."""
    if own_funds is None or scr is None or scr <= ROUNDING * abs(own_funds):
        return None
    return own_funds / scr
