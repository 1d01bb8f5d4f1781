"""The codes of warnings about how a run was carried out and stored."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {
    "unrepeatable_config": CodeEntry(
        "The stored config.yaml does not read back as the config that ran, so the run cannot be repeated or"
        " resumed from it.",
        "Keep the original config. Move a class from a notebook into a file.",
    ),
    "mixed_cpus": CodeEntry(
        "The work was done on different kinds of CPU, on a cluster or after resuming, so the result repeats"
        " only within Monte Carlo error.",
        "Use one kind of machine where every digit must repeat.",
    ),
    "report_incomplete": CodeEntry(
        "report.html is missing or lacks a part. The results are whole.",
        "Make it again with `nestedscr report`.",
    ),
    "path_not_finite": CodeEntry(
        "Some figures on the traced path are not finite numbers, and a run would stop at them.",
        "Find the first such cell in the trace, and mend the class or its parameters.",
    ),
    "uncoded": CodeEntry(
        "The run was stored by a release whose warnings had no codes.",
        "Read the sentence, or run the stored config again.",
    ),
    "older_run": CodeEntry(
        "A name stood for an earlier run, because its newest one is running, was interrupted or failed.",
        "Finish the newest with `nestedscr resume`, or give the folder of the run that you mean.",
    ),
    "unreadable_run": CodeEntry(
        "`list` found a run folder that it cannot read.",
        "Restore the folder from a backup, or delete it.",
    ),
}
