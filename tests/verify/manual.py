"""The manual's commands as they are typed, with nothing shrunk."""

import tempfile
from pathlib import Path

from tests.manual import PAGES, failures, page_commands
from tests.verify.figures import within
from tests.walks import cluster_walk


def check_commands():
    for page in filter(page_commands, PAGES):
        with tempfile.TemporaryDirectory() as folder:
            found = failures(page, folder)
        print(*found, end="")
        yield within(f"{page}: failures among {len(page_commands(page))} commands", len(found), 0, 0)


def check_cluster_commands():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        exit_code = cluster_walk(Path(folder))
    yield within("exit code of the manual's run on a cluster", exit_code, 0, 0)
