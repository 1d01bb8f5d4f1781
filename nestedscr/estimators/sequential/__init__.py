"""Nested simulation that gives inner paths to the scenarios in doubt."""

from nestedscr.estimators.sequential.estimator import Sequential

__all__ = ["Sequential"]
