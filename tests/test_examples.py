import re

import pytest

from nestedscr.config.examples import examples_folder
from tests.examples import NAMES, example_runs

pytestmark = pytest.mark.xdist_group("examples")


@pytest.mark.parametrize("name", NAMES)
def test_every_example_runs_from_an_empty_folder(name):
    runs = example_runs(name)
    assert [(run.status, run.verify()) for run in runs] == [("complete", [])] * max(len(runs), 1)
    assert not [warning for run in runs for warning in run.warnings if "cannot repeat" in warning]
    if runs[-1].kind in ("run", "proxy"):
        assert all(0 < 3 * row["standard_error"] < row["scr"] for row in runs[-1].rows)


def test_the_put_gives_the_closed_form_in_its_comment():
    comment = (examples_folder() / "written-put.yaml").read_text(encoding="utf-8")
    own_funds, scr = map(float, re.search(r"are ([\d.]+) and the SCR is (\d+\.\d+)", comment).groups())
    (row,) = example_runs("written-put")[0].rows
    allowed = 3.5 * row["standard_error"] + 0.005
    assert (row["own_funds"], row["scr"] - row["bias"]) == pytest.approx((own_funds, scr), abs=allowed)
