"""Least-squares Monte Carlo (Bauer, Bergmann and Reuss 2010)."""

from nestedscr.estimators.lsmc.estimator import LeastSquares

__all__ = ["LeastSquares"]
