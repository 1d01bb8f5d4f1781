"""The manual's commands as they are typed, with nothing shrunk."""

import tempfile

from tests.manual import PAGES, failures, page_commands
from tests.verify.figures import within


def check_commands():
    for page in filter(page_commands, PAGES):
        with tempfile.TemporaryDirectory() as folder:
            found = failures(page, folder)
        print(*found, end="")
        yield within(f"{page}: failures among {len(page_commands(page))} commands", len(found), 0, 0)
