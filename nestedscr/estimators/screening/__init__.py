"""Nested simulation that screens out the scenarios below the tail."""

from nestedscr.estimators.screening.estimator import Screening

__all__ = ["Screening"]
