"""Runs each example as its comments say, at a small budget."""

import re
import tempfile
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import nestedscr
from nestedscr.allocation.section import Allocation
from nestedscr.config.examples import examples
from nestedscr.workflows import capital, check, run
from tests.manual import Shell
from tests.running import every_estimator, run_folders

NAMES = list(examples())
SMALL_BUDGET = 40_000

_SIZES = {"budget", "tolerance", "max_paths", "outer", "inner", "first_inner", "time_zero", "fresh_outer"}
_kept = tempfile.TemporaryDirectory(prefix="nestedscr-examples-")


def _small(estimator):
    sizes = {each["method"]: each for each in every_estimator(SMALL_BUDGET)}[estimator.method]
    if estimator.method == "auto":
        sizes["budget"] //= 2
    settings = estimator.model_dump(exclude=_SIZES | {"jackknife"}, exclude_unset=True, warnings=False)
    return type(estimator).model_validate(settings | sizes)


@contextmanager
def shrunk():
    """Configs are read and checked as they are typed, and then run on few paths."""
    make_jobs, assess, run_allocation = run.make_jobs, capital.assess, run.run_allocation

    def small_jobs(plan):
        return [replace(job, estimator=_small(job.estimator)) for job in make_jobs(plan)]

    def small_assessment(section, *others):
        return assess(section.model_copy(update={"max_paths": 1024}), *others)

    def small_allocation(results, *others):
        """A company's takes many seconds however few its paths, and has tests of its own."""
        if results[0][0].point.config.business.model != "company":
            run_allocation(results, *others)

    with (
        mock.patch.object(run, "run_allocation", small_allocation),
        mock.patch.object(Allocation, "paths_beside", lambda *_: 2**13),
        mock.patch.object(run, "make_jobs", small_jobs),
        mock.patch.object(capital, "assess", small_assessment),
        mock.patch.object(check, "USUAL_PATHS", check.LEAST_PATHS),
    ):
        yield


@cache
def example_runs(name):
    """Every run that the example makes, oldest first. They last as long as this process."""
    folder = Path(_kept.name, name)
    folder.mkdir(exist_ok=True)
    shell, config = Shell(folder), folder / f"{name}.yaml"

    def type_in(command):
        code, printed = shell.type(command)
        assert code == 0, f"{command}\n{printed}"
        return printed

    suggested = type_in(f"nestedscr init {name}").partition("Next: ")[2].strip()
    opening, *steps = re.split(r"^(?=# Step \d)", config.read_text(encoding="utf-8"), flags=re.M)
    with shrunk():
        for step in steps:
            opening += re.sub(r"^# (?=[a-z_]+: )", "", step, flags=re.M)
            config.write_text(opening, encoding="utf-8")
            for command in re.findall(r"^#   (\S.*)", step, re.M):
                type_in(command)
        if not steps:
            type_in(suggested)
    stored = [nestedscr.load_run(each) for each in run_folders(folder / "runs")]
    return sorted(stored, key=lambda each: each.manifest["started"])
