"""Finds the functions that yield figures, runs them, and prints each figure beside its target."""

import argparse
import importlib
import os
import pkgutil
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from threadpoolctl import threadpool_limits

from tests.verify.figures import Skipped


def find(package, prefix):
    """Each function `<prefix><name>` of the package's modules, as `<module>.<name>`."""
    found = {}
    for entry in pkgutil.iter_modules(importlib.import_module(package).__path__):
        if not entry.name.startswith("_"):
            module = importlib.import_module(f"{package}.{entry.name}")
            for name, function in vars(module).items():
                if name.startswith(prefix) and getattr(function, "__module__", None) == module.__name__:
                    found[f"{entry.name}.{name.removeprefix(prefix)}"] = function
    return found


def _run(function):
    start = time.perf_counter()
    try:
        with threadpool_limits(1):
            return list(function()), f"{time.perf_counter() - start:.0f} s"
    except Skipped as reason:
        return [], f"skipped: {reason}"


def main(package, prefix, processes=None):
    """Each function gets a fresh process, so that one's memory and caches do not colour the next."""
    found = find(package, prefix)
    parser = argparse.ArgumentParser(prog=f"python -m {package}")
    parser.add_argument("names", nargs="*", help="modules, or module.name; the default is all")
    parser.add_argument("--list", action="store_true", help="print the names")
    parser.add_argument("--processes", type=int, default=processes or os.cpu_count())
    options = parser.parse_args()
    if options.list:
        print("\n".join(found))
        return 0
    known = {part for name in found for part in (name, name.partition(".")[0])}
    if unknown := set(options.names) - known:
        parser.error(f"nothing is called {', '.join(sorted(unknown))}; --list prints the names")
    names = [
        name for name in found if not options.names or {name, name.partition(".")[0]} & set(options.names)
    ]
    outcomes = []
    with ProcessPoolExecutor(options.processes, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, future in [(name, pool.submit(_run, found[name])) for name in names]:
            if future.exception() is not None:
                print(f"\n{name}\n  OFF  {future.exception().__cause__ or future.exception()}", flush=True)
                outcomes.append(False)
                continue
            figures, note = future.result()
            print(f"\n{name} ({note})", *map(_line, figures), sep="\n", flush=True)
            outcomes += [figure.passed for figure in figures]
    print(f"\n{sum(outcomes)} passed, {outcomes.count(False)} failed")
    return int(not all(outcomes))


def _line(figure):
    verdict = "ok " if figure.passed else "OFF"
    ours = f"{figure.ours:,.0f}" if abs(figure.ours) >= 1e5 else f"{figure.ours:,.6g}"
    return f"  {verdict}  {figure.label:<68} {ours:>12}  {figure.expected:<20} {figure.distance}".rstrip()
