import runpy

from tests.running import ROOT


def test_the_config_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "config_reference.py"))
    page = generator["reference"]()
    assert generator["PAGE"].read_text(encoding="utf-8") == page, "run: python docs/config_reference.py"
    assert [line for line in page.splitlines() if line.endswith("|  |")] == [], "a field has no description"
