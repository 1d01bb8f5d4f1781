from pathlib import Path
from typing import Annotated

import typer

from nestedscr.cli import options

Out = Annotated[Path, typer.Option("--out", metavar="FILE", help="The file to write: .parquet or .csv.")]
Measure = Annotated[
    str, typer.Option("--measure", metavar="MEASURE", help="risk_neutral or real_world, in every year.")
]
Paths = Annotated[str, typer.Option("--paths", metavar="N", help="How many paths.")]
Years = Annotated[
    str | None,
    typer.Option("--years", metavar="N", help="How many years. Default: the business's term, or 30."),
]
Maturities = Annotated[
    str | None,
    typer.Option(
        "--maturities", metavar="LIST", help="Of the zero rates, in years, such as 1-40. Default: 1,5,10."
    ),
]


def command(
    config: options.Config,
    out: Out = Path("scenarios.parquet"),
    measure: Measure = "risk_neutral",
    paths: Paths = "1000",
    years: Years = None,
    maturities: Maturities = None,
    overwrite: options.Overwrite = False,
    overrides: options.Set = None,
    workers: options.Workers = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Export market paths: discount factors, equity and zero rates.

    CONFIG is a run's config, or one with only a `market`.
    """
    from nestedscr.cli.output import conclude_unstored, print_json, showing_progress
    from nestedscr.report import terminal
    from nestedscr.workflows.scenarios import export_scenarios

    with showing_progress(quiet) as progress:
        written = export_scenarios(
            config,
            out,
            overrides=overrides or (),
            measure=measure,
            paths=paths,
            years=years,
            maturities=maturities,
            overwrite=overwrite,
            workers=workers,
            progress=progress,
        )
    if as_json:
        print_json(written)
    elif not quiet:
        kind = written["measure"].replace("_", "-")
        terminal.line(f"Wrote {written['paths']:,} {kind} paths of {written['years']} years to {out}")
        terminal.line(f"{written['rows']:,} rows of {', '.join(written['columns'])}")
    conclude_unstored(written, quiet)
