"""Seeded results keep their digits. A change may add figures, but not move or drop one unnoticed."""

import json
from pathlib import Path

import pytest

from tests.pinned.cases import GROUPS

# Normals are float32, and CPUs with and without fused multiply-add round their last bit differently.
RELATIVE = 1e-6
# These are small differences of large figures, or sums of terms of both signs, and magnify that rounding.
RELATIVE_OF_DIFFERENCES = 1e-3
# A trace is one path, on which nothing averages that rounding out.
RELATIVE_ON_ONE_PATH = 2e-5
DIFFERENCES = ("bias", "error")


@pytest.mark.parametrize(("group", "name"), [(group, name) for group in GROUPS for name in GROUPS[group]])
def test_a_seeded_result_has_not_moved(tmp_path, group, name):
    pinned = json.loads((Path(__file__).with_name("figures") / f"{group}.json").read_text())[name]
    found = GROUPS[group][name](tmp_path)
    usual = RELATIVE_ON_ONE_PATH if group == "trace" else RELATIVE
    expected = {
        key: pytest.approx(
            value, rel=RELATIVE_OF_DIFFERENCES if key.endswith(DIFFERENCES) else usual, abs=1e-7
        )
        for key, value in pinned.items()
    }
    assert {key: found.get(key, "missing") for key in pinned} == expected
