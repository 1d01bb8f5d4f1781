from pathlib import Path
from typing import Annotated, Any

import typer

from nestedscr.cli import options

Out = Annotated[Path, typer.Option("--out", metavar="FILE", help="The .csv file to write.")]
Scenario = Annotated[
    str | None,
    typer.Option(
        "--scenario", metavar="N", help="The outer scenario, from 0, as in a run's table. Default: 0."
    ),
]
InnerPath = Annotated[str, typer.Option("--path", metavar="N", help="The inner path, from 0.")]
TimeZero = Annotated[bool, typer.Option("--time-zero", help="Trace a risk-neutral path from today instead.")]
Policies = Annotated[
    list[str] | None,
    typer.Option("--policy", metavar="ID", help="A policy to show. Repeatable. Default: the first three."),
]
Estimator = Annotated[
    str | None,
    typer.Option(
        "--estimator", metavar="NAME", help="Which `nested` estimator to follow. Default: the first."
    ),
]
DecimalComma = Annotated[bool, typer.Option("--decimal-comma", help="Write 1,5 and separate cells with `;`.")]


def command(
    config: options.Config,
    scenario: Scenario = None,
    path: InnerPath = "0",
    time_zero: TimeZero = False,
    policies: Policies = None,
    estimator: Estimator = None,
    out: Out = Path("trace.csv"),
    decimal_comma: DecimalComma = False,
    overwrite: options.Overwrite = False,
    overrides: options.Set = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Write one path's market, state and flows, year by year.

    It is the very scenario and inner path that nested simulation takes on the config's seed.
    """
    from nestedscr.cli.output import conclude_unstored, print_json, showing_progress
    from nestedscr.workflows.trace import write_trace

    with showing_progress(quiet) as progress:
        traced = write_trace(
            config,
            out,
            overrides=overrides or (),
            scenario=scenario,
            path=path,
            time_zero=time_zero,
            policies=policies or (),
            estimator=estimator,
            decimal_comma=decimal_comma,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        print_json(traced)
    elif not quiet:
        _print(traced, out)
    conclude_unstored(traced, quiet)


def _print(traced: dict[str, Any], out: Path) -> None:
    from nestedscr.report import terminal
    from nestedscr.report.words.text import fixed

    rows, is_today = traced["years"], traced["scenario"] is None
    start = "Time-zero path" if is_today else f"Outer scenario {traced['scenario']}, inner path"
    terminal.line(f"{start} {traced['path']}, seed {traced['seed']}", "bold")
    terminal.line()
    money = 0 if abs(rows[0]["assets"]) >= 1e6 else 2
    places = {"year": 0, "equity_growth": 4, "cash_growth": 4, "discount": 4}
    places |= dict.fromkeys(("policyholders", "shareholders", "assets"), money)
    headers = [name.replace("_", " ").capitalize() for name in places]
    terminal.table(
        headers, ([fixed(row[name], digits) for name, digits in places.items()] for row in rows), ()
    )
    terminal.line()
    when = "today" if is_today else "in one year"
    terminal.line(f"Own funds {when} on this path: {fixed(traced['own_funds'], money)}")
    terminal.line(f"Wrote {len(rows)} rows of {len(rows[0])} columns to {out}")
