"""The one-year loss, whose quantile is the SCR."""

from nestedscr.numerics.arrays import Array


def one_year_loss(own_funds_today: float, discount: float, own_funds_in_a_year: Array) -> Array:
    """loss = own funds today - P(0, 1) x own funds in one year, with `discount` for P(0, 1).

    Own funds today only shift every loss alike. A method that values them last passes 0, and adds them to
    its quantile. The variance of a loss is `discount` squared times that of own funds in one year.
    """
    return own_funds_today - discount * own_funds_in_a_year
