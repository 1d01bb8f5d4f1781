"""Types the commands that the manual and the examples give."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

from tests.running import ROOT, invoke

PAGES = {
    path.relative_to(ROOT).as_posix(): path
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}

# `make verify ONLY=installation` runs these, in environments of its own.
_INSTALLING = re.compile(r"make|git clone|\S*pip install|cd|python3? -m (venv|pip)|(source|\.) \S*activate")
_PROGRAMS = {"nestedscr", "python", "python3", "cat", "cp", "mv", "mkdir", "ls", "sed", "head", "echo", "set"}
_COMMAND = re.compile(r"^[^\n]*<<-? ?['\"]?(\w+)['\"]?[^\n]*\n.*?^\1$|^(?:[^\n]*\\\n)*[^\n]+", re.M | re.S)


def page_blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", PAGES[page].read_text(encoding="utf-8"), re.M | re.S)


def page_commands(page, language="sh"):
    """Each command of a page's blocks, with its continuation lines or its here-document."""
    blocks = [text for stated, text in page_blocks(page) if stated == language]
    found = (match[0].strip() for block in blocks for match in _COMMAND.finditer(block))
    return [each for each in found if not each.startswith("#") and not _is_installing(each)]


def _is_installing(command):
    found = _INSTALLING.match(command)
    return found and command[found.end() :][:1] in ("", " ")


class Shell:
    """Runs `nestedscr` in this process, which saves its start-up, and leaves all else to bash."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}

    def type(self, command):
        """The exit code and what was printed."""
        line = command.replace("\\\n", " ").partition("\n")[0]
        lexer = shlex.shlex(line, posix=True, punctuation_chars="|&;<>")
        lexer.whitespace_split = True
        words = list(lexer)
        _refuse_outside_needs(line, words)
        if name := re.match(r"(\w+)=", line):
            done = self._bash(f'{command}\nprintf %s "${name[1]}"')
            self.environment[name[1]] = done.stdout
        elif words[0] == "nestedscr" and not any(set(word) <= set("|&;<>") for word in words if word):
            expanded = self._bash(f"printf '%s\\0' {line}")
            assert expanded.returncode == 0, expanded.stderr
            with chdir(self.folder):
                result = invoke(*expanded.stdout.split("\0")[1:-1])
            return result.exit_code, result.output
        else:
            done = self._bash(command)
        return done.returncode, done.stdout + done.stderr

    def _bash(self, script):
        command = ["bash", "-e", "-c", script]
        options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
        return subprocess.run(command, cwd=self.folder, env=self.environment, **options)


def _refuse_outside_needs(line, words):
    starts = [
        word for before, word in zip([";", *words], words, strict=False) if before in (";", "|", "&&", "||")
    ]
    programs = {word for word in starts if "=" not in word} | set(re.findall(r"\$\((\S+)", line))
    hint = "put a command that needs another program or host in a `console` block, for tests/walks.py"
    assert programs <= _PROGRAMS, f"{line}: {hint}"
    assert not re.search(r"--cluster[ =](?!local\b)|://", line), f"{line}: {hint}"


def failures(page, folder, is_shrunk=False):
    """Shrunk estimators may breach a limit or a tolerance that the page's own would keep, or the reverse."""
    shell = Shell(folder)
    for command in page_commands(page):
        stated = re.search(r"#.*exits with (\d+)", command.partition("\n")[0])
        expected = {int(stated[1]) if stated else 0}
        code, printed = shell.type(command)
        if code not in (expected | {0, 3} if is_shrunk and expected <= {0, 3} else expected):
            return [f"{page}: `{command}` exited with {code}:\n{printed}"]
    return []
