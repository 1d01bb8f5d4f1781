"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

RUNS = Path("runs")


def run_argument(name: str) -> Any:
    return typer.Argument(metavar=name, help="A run folder, or a name for its latest complete run.")


def _workers(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10):
        raise typer.BadParameter(f"expected a whole number such as 4, not {text!r}")
    return int(text)


Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML file.", show_default=False)]
Run = Annotated[str, run_argument("RUN")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where runs are stored.")]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Replace a value of the config, such as estimators.0.budget=1e7. Repeatable; the value is YAML.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        parser=_workers,
        help="How many threads. Default: the CPUs that this process may use.",
    ),
]
Cluster = Annotated[
    str | None,
    typer.Option("--cluster", metavar="ADDRESS", help="Run on this Dask scheduler; `local` starts one here."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only errors and breaches.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]


def settings(overrides: list[str] | None, no_report: bool) -> list[str]:
    """The values of --set, and the one that --no-report stands for."""
    return [*(overrides or ()), *(["report=false"] if no_report else [])]
