from pathlib import Path

import pytest
from hypothesis import settings

from tests.reporting import reports

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Publishers' files and reference cases, which may not be redistributed with the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the publishers' files are not beside this checkout, in ../shared")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _no_reports():
    """A report takes longer than a small run, so a test that wants one says `with reports():`."""
    with reports(False):
        yield
