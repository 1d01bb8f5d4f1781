"""Nested simulation, with given sizes or from a budget."""

from nestedscr.estimators.nested.estimator import Nested

__all__ = ["Nested"]
