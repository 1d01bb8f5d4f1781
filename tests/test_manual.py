import os
import re
import shlex

import pytest

from tests.examples import shrunk
from tests.manual import PAGES, Shell, failures, page_blocks, page_commands
from tests.reporting import reports
from tests.running import invoke
from tests.walks import CLUSTER_PAGE, COMPANY_PAGE

needs_bash = pytest.mark.skipif(os.name != "posix", reason="needs bash")


def without_comments(page):
    return {re.sub(r" +# .*", "", command) for command in page_commands(page)}


def has_commands_of_its_own(page):
    """A page is left out if a longer one types all of its commands. `make verify` takes every page."""
    commands = without_comments(page)
    return commands and not any(commands < without_comments(other) for other in PAGES)


@needs_bash
@pytest.mark.parametrize("page", list(filter(has_commands_of_its_own, PAGES)))
def test_the_commands_work_in_an_empty_folder(tmp_path, page):
    with shrunk(), reports("report.html" in " ".join(page_commands(page))):
        assert failures(page, tmp_path, is_shrunk=True) == []


@needs_bash
def test_the_runner_passes_on_variables_files_and_exit_codes(tmp_path):
    shell = Shell(tmp_path)
    shell.type("cat > name <<'END'\nwritten-put\nEND")
    shell.type("EXAMPLE=$(cat name)")
    assert [shell.type('nestedscr init "$EXAMPLE"  # twice')[0] for _ in range(2)] == [0, 2]
    assert (tmp_path / "written-put.yaml").exists()


def test_no_command_stands_in_a_block_that_nothing_types():
    """tests/walks.py types the `console` blocks, and tests/cli/test_process.py the crontab."""
    typed_elsewhere = {
        (COMPANY_PAGE, "console"),
        (CLUSTER_PAGE, "console"),
        ("docs/operations.md", "crontab"),
    }
    command = re.compile(r"(^|/)(nestedscr|dask|pip|python3?|make|import) ", re.M)
    with_commands = {
        (page, language)
        for page in PAGES
        for language, text in page_blocks(page)
        if language != "sh" and command.search(text)
    }
    assert with_commands == typed_elsewhere


def test_the_commands_and_options_in_sentences_exist():
    """An unknown one is refused before `--help` is answered."""
    quoted = {
        command
        for path in PAGES.values()
        for command in re.findall(r"`nestedscr ([^`]+)`", path.read_text(encoding="utf-8"))
    }
    assert quoted
    assert [command for command in quoted if invoke(*shlex.split(command), "--help").exit_code] == []


def anchors(path):
    text = re.sub(r"^```.*?^```", "", path.read_text(encoding="utf-8"), flags=re.M | re.S)
    return {
        re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
        for title in re.findall(r"^#+ (.*)", text, re.M)
    }


def test_every_link_leads_somewhere():
    broken = []
    for page, path in PAGES.items():
        for link in re.findall(r"\]\((?!https?:)([^) ]+)\)", path.read_text(encoding="utf-8")):
            file, _, anchor = link.partition("#")
            target = path.parent / file if file else path
            if not target.exists() or (
                anchor and not {anchor, re.sub(r"-\d+$", "", anchor)} & anchors(target)
            ):
                broken.append(f"{page}: {link}")
    assert not broken, "\n".join(broken)


def test_the_readme_links_to_every_page():
    readme = PAGES["README.md"].read_text(encoding="utf-8")
    assert [page for page in PAGES if page != "README.md" and f"]({page})" not in readme] == []


def words(pages):
    return sum(len(PAGES[page].read_text(encoding="utf-8").split()) for page in pages)


def test_the_manual_stays_short():
    tasks = ("first-scr", "files-to-company", "year-end", "stress", "own-model", "operations")
    assert words(f"docs/{task}.md" for task in tasks) < 8_000
    assert words(PAGES.keys() - {"README.md", "docs/config-reference.md", "docs/warnings.md"}) <= 32_000
