"""Seeded results keep their digits. A change may add figures, but not move or drop one unnoticed."""

import json
from pathlib import Path

import pytest

from tests.pinned.cases import GROUPS

# Normals are float32, and CPUs with and without fused multiply-add round their last bit differently.
RELATIVE = 1e-6


@pytest.mark.parametrize(("group", "name"), [(group, name) for group in GROUPS for name in GROUPS[group]])
def test_a_seeded_result_has_not_moved(tmp_path, group, name):
    pinned = json.loads((Path(__file__).with_name("figures") / f"{group}.json").read_text())[name]
    found = GROUPS[group][name](tmp_path)
    # A bias or an error is a difference of larger figures, and inherits their rounding.
    largest = max(abs(value) for key, value in pinned.items() if value and "paths" not in key)
    expected = pytest.approx(pinned, rel=RELATIVE, abs=RELATIVE * largest / 10)
    assert {key: found.get(key, "missing") for key in pinned} == expected
