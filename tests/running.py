"""Small configs, and ways to run the command line on them."""

import json
import subprocess
import sys
import time
from pathlib import Path

from typer.testing import CliRunner

from nestedscr.cli import build_app
from nestedscr.config.messages import models_in
from nestedscr.estimators.registry import EstimatorChoice
from nestedscr.workflows.progress import Progress

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "nestedscr"]

PUT = """\
seed: 1
market:
  rates: {model: flat, rate: 2%}
  equity: {model: black_scholes, drift: 5%, volatility: 30%}
business:
  model: written_put
  spot: 100
  strike: 100
  term: 5
  cash: 50
estimators:
  - method: nested
    outer: 4001
    inner: 31
    time_zero: 10_007
"""

CURVE = "maturity,rate\n1,2.0%\n2,2.2%\n5,2.5%\n10,2.8%\n"
ON_CURVE = PUT.replace(
    "{model: flat, rate: 2%}", "{model: hull_white, curve: {file: curve.csv}, speed: 0.05, volatility: 1%}"
)


def registered(choice, tag):
    return [model.model_fields[tag].default for model in models_in(choice)]


def every_estimator(budget):
    """Each registered method, spending about `budget` paths."""
    sizes = {
        "screening": {"outer": budget // 100, "first_inner": 40, "time_zero": budget // 20, "budget": budget},
        "sequential": {"outer": budget // 50, "budget": budget},
        "lsmc": {"outer": budget // 20, "inner": 4, "time_zero": budget // 10},
    }
    methods = registered(EstimatorChoice, "method")
    return [{"method": method, **sizes.get(method, {"budget": budget})} for method in methods]


def write(folder, text=PUT, name="put.yaml"):
    path = Path(folder, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def write_config(folder, config):
    return write(folder, json.dumps(config), "config.yaml")


def invoke(*arguments):
    """The command line, in this process."""
    return CliRunner().invoke(build_app(), [str(each) for each in arguments], catch_exceptions=False)


def spawn(*arguments, report=False, **options):
    """The command line, in a process of its own. A report takes longer than a small run, so it is off."""
    if not report and arguments[0] in ("run", "resume", "check", "calibrate", "proxy"):
        arguments = (*arguments, "--no-report")
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], text=True, **(pipes | options))


def wait_for(find, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return found


def run_folders(out):
    return sorted(path.parent for path in Path(out).glob("*/[0-9]*/manifest.json"))


def manifest(folder):
    return json.loads((folder / "manifest.json").read_text())


def bits(run):
    """Every figure of a run but its times."""
    return [{key: value for key, value in row.items() if key != "seconds"} for row in run.rows]


class After(Progress):
    """Counts finished paths, and acts once when there are more than `paths`."""

    def __init__(self, paths, action):
        self.left, self.action = paths, action

    def advance(self, paths):
        self.left -= paths
        if self.left < 0 and self.action:
            action, self.action = self.action, None
            action()


def interrupt():
    raise KeyboardInterrupt
