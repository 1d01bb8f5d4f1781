"""Multilevel Monte Carlo for the SCR."""

from nestedscr.estimators.mlmc.estimator import Mlmc

__all__ = ["Mlmc"]
