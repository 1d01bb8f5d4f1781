"""The codes of warnings about how a run was carried out and stored."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {
    "stress_left_out": CodeEntry(
        "Some standard stresses cannot be applied to this market or business, and are left out.",
        "The warning says why. Your own class needs `mark_to_market` and `under_stress`.",
    ),
    "no_reverse_stress": CodeEntry(
        "The reverse stress test found no scenario that takes the solvency ratio to the stated level.",
        "Choose a level below today's ratio, and not so far below that no plausible year reaches it.",
    ),
    "steps_merged": CodeEntry(
        "A step of `explain` leads to an invalid config, so it is shown together with the next.",
        "Choose another order with `--steps`, or accept the merged step.",
    ),
    "risk_not_in_table": CodeEntry(
        "The table that `monitor` read has no column for a risk of the proxies, which is taken not to move.",
        "Add the column, or name it with `--set table.columns.RISK=HEADING`.",
    ),
    "outside_monitored_range": CodeEntry(
        "On some dates the market has moved further than the proxies were fitted for.",
        "Run the config again on today's market, or with wider `monitor.ranges`.",
    ),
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
