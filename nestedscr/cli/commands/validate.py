from nestedscr.cli import options


def command(config: options.Config, overrides: options.Set = None) -> None:
    """Read a config and its files, and show what was understood.

    It takes the config of any command, refuses what that would, and estimates a run's time and memory.
    """
    from nestedscr.cli.output import conclude_unstored, showing_progress
    from nestedscr.report import terminal
    from nestedscr.workflows.validate import validate

    with showing_progress(quiet=False) as progress:
        sections, notices = validate(config, overrides or (), progress)
    terminal.line(f"{config} is valid.", "bold")
    for title, facts in sections.items():
        terminal.facts(facts, title)
    conclude_unstored(notices, quiet=True)
