"""`python -m tests.pinned GROUP ...` pins those groups again. The commit must say why their figures moved."""

import json
import sys
import tempfile
from pathlib import Path

from tests.pinned.cases import GROUPS
from tests.reporting import reports


def figures_of(case):
    with tempfile.TemporaryDirectory() as folder, reports(False):
        return case(Path(folder))


if not sys.argv[1:] or set(sys.argv[1:]) - set(GROUPS):
    sys.exit(f"name the groups to pin again, among: {', '.join(GROUPS)}")
for group in sys.argv[1:]:
    figures = {name: figures_of(case) for name, case in GROUPS[group].items()}
    Path(__file__).with_name("figures").joinpath(f"{group}.json").write_text(
        json.dumps(figures, indent=0) + "\n"
    )
