"""Proxies fitted by least squares to values at points. Nothing here knows where the points came from."""

from nestedscr.estimators.regression.parser import Basis, parse_basis, parse_term
from nestedscr.estimators.regression.proxy import Fit, Proxy
from nestedscr.estimators.regression.selection import Selection, fit_proxy
from nestedscr.estimators.regression.terms import Features, Term

__all__ = [
    "Basis",
    "Features",
    "Fit",
    "Proxy",
    "Selection",
    "Term",
    "fit_proxy",
    "parse_basis",
    "parse_term",
]
