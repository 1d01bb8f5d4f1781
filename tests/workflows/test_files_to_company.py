"""The manual's walk from publishers' files to a company. `make verify` adds the last step, which is long."""

import re

from tests.examples import shrunk
from tests.walks import company_walk


def test_the_walk_reconciles_and_passes_the_check(shared, tmp_path):
    with shrunk():
        printed = company_walk(shared, tmp_path, steps=-1)
    assert "Euro at 2025-12-31" in printed["nestedscr validate calibration.yaml"]
    understood = printed["nestedscr validate company.yaml"]
    assert all(total in understood for total in ("1,000,000,000.00", "25,005", "1,120,000,000.00"))
    assert re.findall(r"\[(\w+)\]", understood) == ["bond_scale"]
    assert "the check passed" in printed["nestedscr check company.yaml"]
