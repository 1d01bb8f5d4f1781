"""Proxies fitted by least squares to values at points. Nothing here knows where the points came from.

These names evaluate a proxy. Fitting one loads Numba and LAPACK, and so is imported from `selection`.
"""

from nestedscr.estimators.regression.parser import Basis, parse_basis, parse_term
from nestedscr.estimators.regression.proxy import Proxy, ProxyFit
from nestedscr.estimators.regression.terms import Features, Term

__all__ = [
    "Basis",
    "Features",
    "Proxy",
    "ProxyFit",
    "Term",
    "parse_basis",
    "parse_term",
]
