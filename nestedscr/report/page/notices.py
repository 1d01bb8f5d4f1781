"""A run's breaches and warnings, which every command's page shows near its top."""

from nestedscr.cautions.record import accepted, raised
from nestedscr.report.page.blocks import Blocks, Notice, cut_note
from nestedscr.report.page.source import Source

_MOST_BREACHES, _MOST_WARNINGS = 10, 100


def notices(source: Source) -> Blocks:
    run = source.run
    failed = "Limits that were breached" if run.kind == "run" else "What failed"
    if run.breaches:
        yield Notice("breach", failed, _lines(run.breaches, _MOST_BREACHES))
    if warnings := [each.labelled for each in raised(run.manifest) if each.labelled not in run.breaches]:
        yield Notice("warning", "Warnings", _lines(warnings, _MOST_WARNINGS))
    if known := [each.labelled for each in accepted(run.manifest)]:
        yield Notice("clear", "Warnings that the config accepts", _lines(known, _MOST_WARNINGS))
    if not run.breaches and not warnings and not known:
        has_limits = any(limit is not None for limit in (source.config.get("limits") or {}).values())
        yield Notice("clear", "No warnings, and every limit is kept." if has_limits else "No warnings.")


def _lines(messages: list[str], most: int) -> list[str]:
    rest = cut_note(most, len(messages), "are shown", "manifest.json")
    return [*messages[:most], *filter(None, [rest])]
