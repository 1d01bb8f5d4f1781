"""Proxies fitted by least squares to values at points. Nothing here knows where the points came from."""

from nestedscr.estimators.regression.parser import Basis, parse_basis, parse_term
from nestedscr.estimators.regression.proxy import Proxy, ProxyFit
from nestedscr.estimators.regression.selection import TermSelection, fit_proxy
from nestedscr.estimators.regression.terms import Features, Term

__all__ = [
    "Basis",
    "Features",
    "Proxy",
    "ProxyFit",
    "Term",
    "TermSelection",
    "fit_proxy",
    "parse_basis",
    "parse_term",
]
