"""Every page opens in Chromium by itself, without complaint, and is legible at every width."""

import pytest

from tests.browser import CHROMIUM, DESKTOP, PHONE, chromium
from tests.examples import NAMES, example_runs
from tests.pages import HARD_RUNS, hard_page, whole_page

pytestmark = [
    pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on the PATH, so no page can be opened"),
    pytest.mark.xdist_group("examples"),
]

_A4_LESS_MARGINS = 680
_A4_HEIGHT_LESS_MARGINS = 994


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def opened(browser, folder, html):
    (path := folder / f"{len(list(folder.iterdir()))}.html").write_text(html, encoding="utf-8")
    return browser.open(path)


def assert_sound(browser, folder, html):
    visit = opened(browser, folder, html)
    assert (visit.requests, visit.complaints) == ([], [])
    for width, media in ((DESKTOP, "screen"), (PHONE, "screen"), (_A4_LESS_MARGINS, "print")):
        assert browser.layout_faults(width, media) == [], f"{media} at {width}"


@pytest.mark.parametrize("name", NAMES)
def test_every_example(browser, tmp_path, name):
    runs = example_runs(name)
    assert runs
    for run in runs:
        assert_sound(browser, tmp_path, whole_page(run))


@pytest.mark.parametrize("name", HARD_RUNS)
def test_hard_cases(browser, tmp_path, name):
    assert_sound(browser, tmp_path, hard_page(name))


def test_the_answer_is_the_whole_first_page_in_print(browser, tmp_path):
    opened(browser, tmp_path, hard_page("billions"))
    browser.resize(_A4_LESS_MARGINS, "print")
    contents = "document.querySelector('nav')"
    assert 0 < browser.evaluate(f"{contents}.getBoundingClientRect().top") < _A4_HEIGHT_LESS_MARGINS
    assert browser.evaluate(f"getComputedStyle({contents}).breakBefore") == "page"


def test_a_bad_page_would_be_caught(browser, tmp_path):
    page = '<img src="absent.png"><script>console.error("oh")</script><figure></figure>'
    page += (
        '<p style="width:900px;text-align:right">far</p><p style="margin:0">a</p><p style="margin:-15px 0">b'
    )
    visit = opened(browser, tmp_path, page)
    assert visit.requests == [(tmp_path / "absent.png").as_uri()]
    assert any("oh" in complaint for complaint in visit.complaints)
    faults = " ".join(browser.layout_faults(PHONE))
    assert all(fault in faults for fault in ('"far" is clipped', '"a" overlaps "b"', "lacks a label"))
