"""The SCR to a stated precision: a proxy says where to look, and fresh paths give the number."""

from nestedscr.estimators.auto.estimator import Auto

__all__ = ["Auto"]
