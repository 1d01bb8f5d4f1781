from pathlib import Path
from typing import Annotated

import typer

from nestedscr.config.examples import DEFAULT_EXAMPLE, grouped_examples, write_example


def command(
    example: Annotated[
        str, typer.Argument(metavar="EXAMPLE", help="One of those that --list names.")
    ] = DEFAULT_EXAMPLE,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write it in.")] = Path(),
    show_list: Annotated[bool, typer.Option("--list", help="List the examples, and write nothing.")] = False,
) -> None:
    """Write a commented starter config."""
    import re

    from nestedscr.report import terminal
    from nestedscr.store.files import shell_word

    if show_list:
        for title, examples in grouped_examples().items():
            terminal.facts(examples, title)
        return
    config, *others = write_example(example, out)
    terminal.line(f"Wrote {', '.join(map(str, [config, *others]))}")
    # An example for another command than `run` names that command in its comments.
    named = re.search(rf"nestedscr (\w+) \S*{re.escape(config.name)}", config.read_text(encoding="utf-8"))
    terminal.line(f"Next: nestedscr {named[1] if named else 'run'} {shell_word(config)}")
