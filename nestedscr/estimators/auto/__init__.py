"""The SCR to a stated precision: a proxy says where to look, and fresh paths give the number.

`estimator.py` makes attempts until one is precise enough. An attempt (`attempt.py`) takes these steps:

1. Tuning chooses how paths are drawn and valued, today and in a year.
2. A proxy of the loss is fitted and its error measured (`training.py`, `proxy.py`, `misfit.py`).
3. Own funds today are valued. Until the very end, a loss leaves this constant out.
   The paths that are left are then shared out between the steps 5 and 6 (`design.py`).
4. The proxy ranks a large outer set, which is crowded into its tail and takes no inner path (`outer.py`).
5. Screening gives a sample of that set a few paths each, in case the proxy is wrong (`screening.py`).
6. The final sample gives many fresh paths to the screened scenarios that may lie on either side of the SCR
   (`sampling.py`). Results call this step "validation".
7. Each sample corrects the step before it, which gives the loss's distribution (`distribution.py`). The
   figures are read off that (`figures.py`), and `account.py` makes them a result.

On a large book the steps run on a grouped book, and `grouped.py` corrects them by the full one. For a stress,
`following.py` takes the steps again on the very same scenarios and paths, so that the change is precise.
"""

from nestedscr.estimators.auto.estimator import Auto

__all__ = ["Auto"]
