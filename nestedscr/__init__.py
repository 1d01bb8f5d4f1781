"""The Solvency II capital requirement by nested simulation.

This file is the whole public API. Names load on first use, so that the command line starts quickly.

To follow a run through the source, read `workflows/run.py` (the config), `workflows/jobs.py` (a row of
results), `estimators/base.py`, `simulation/simulation.py` (outer scenarios and their values),
`simulation/stepping.py` (one year), and then `business/base.py` and `market/year.py`, which meet there.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nestedscr.business.assets.portfolio import Portfolio
    from nestedscr.business.base import Business, Flows, LifeStress, MarketYear, State
    from nestedscr.business.policies.book import Book
    from nestedscr.business.policies.mortality import Mortality
    from nestedscr.business.policies.reading import read_policies
    from nestedscr.business.policies.section import Policies, Policy
    from nestedscr.errors import InputError, NestedScrError, RunError
    from nestedscr.inputs.files import InputFile
    from nestedscr.parameters import Amount, Rate, Share
    from nestedscr.store.stored import StoredRun, load_run
    from nestedscr.workflows.explain import explain
    from nestedscr.workflows.monitor import monitor
    from nestedscr.workflows.resume import resume
    from nestedscr.workflows.run import run
    from nestedscr.workflows.stress import stress
    from nestedscr.workflows.value import value

__version__ = "0.1.0"

__all__ = [
    "Amount",
    "Book",
    "Business",
    "Flows",
    "InputError",
    "InputFile",
    "LifeStress",
    "MarketYear",
    "Mortality",
    "NestedScrError",
    "Policies",
    "Policy",
    "Portfolio",
    "Rate",
    "RunError",
    "Share",
    "State",
    "StoredRun",
    "explain",
    "load_run",
    "monitor",
    "read_policies",
    "resume",
    "run",
    "stress",
    "value",
]

_MODULES = {
    "business.assets.portfolio": ("Portfolio",),
    "business.base": ("Business", "Flows", "LifeStress", "MarketYear", "State"),
    "business.policies.book": ("Book",),
    "business.policies.mortality": ("Mortality",),
    "business.policies.reading": ("read_policies",),
    "business.policies.section": ("Policies", "Policy"),
    "errors": ("InputError", "NestedScrError", "RunError"),
    "inputs.files": ("InputFile",),
    "parameters": ("Amount", "Rate", "Share"),
    "store.stored": ("StoredRun", "load_run"),
    "workflows.explain": ("explain",),
    "workflows.monitor": ("monitor",),
    "workflows.stress": ("stress",),
    "workflows.resume": ("resume",),
    "workflows.run": ("run",),
    "workflows.value": ("value",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"nestedscr.{module}"), name)
    raise AttributeError(f"module 'nestedscr' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
