"""What `auto` takes on the base case, by the result's `seconds` in a fresh process."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.verify.figures import measured, within

CONFIG = Path(__file__).parents[1] / "configs" / "base.yaml"


def _seconds(estimator):
    """The less of two runs, since the first may have to compile."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "nestedscr", "run", CONFIG, "--out", folder, "--json", "--no-report"]
        command += ["--set", f"estimators=[{{method: auto, {estimator}}}]"]
        outputs = [subprocess.run(command, capture_output=True, check=True).stdout for _ in range(2)]
    return min(json.loads(output)["results"][0]["seconds"] for output in outputs)


def bench_base_case():
    yield within("seconds to the default tolerance", _seconds("tolerance: 0.25%"), high=2)
    yield within("seconds for a million paths", _seconds("budget: 1e6"), high=3)
    yield measured("seconds for ten million paths", _seconds("budget: 1e7"))
