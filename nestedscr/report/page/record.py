"""What went in: the model, the curve, the files, the seed and the versions."""

from nestedscr.report.page.blocks import (
    MOST_ROWS,
    Blocks,
    Facts,
    Listing,
    PageTable,
    Paragraph,
    as_label,
    cut_note,
)
from nestedscr.report.page.charts import Axis, Chart, Mark
from nestedscr.report.page.source import Source
from nestedscr.report.words.text import figure, utc
from nestedscr.store.manifest import CONFIG
from nestedscr.store.stored import StoredRun

_MOST_LINES, _MOST_LETTERS, _MOST_INPUTS = 300, 60_000, 30
_KEY_OUTPUTS = (
    CONFIG,
    "results.parquet",
    "allocation.json",
    "valuation.json",
    "capital.json",
    "checks.parquet",
    "market.yaml",
    "proxy.csv",
)


def model(source: Source) -> Blocks:
    if source.config.get("sweep"):
        yield Paragraph("As the config stands, without the changes of the sweep.")
    for title, facts in source.run.figures("model").items():
        pairs = list(facts.items())[:MOST_ROWS]
        yield Facts(as_label(title), {label: figure(value) for label, value in pairs}, wide=True)
    curve = source.sample("curve", ("maturity", "rate"))
    mark = Mark(
        "curve" if curve["rate"].size <= 30 else "line", "", curve["maturity"], curve["rate"].round(12)
    )
    x, y = Axis("Maturity in years", "whole"), Axis("Spot rate, compounded annually", "percent")
    yield Chart("Today's risk-free curve", x, y, [mark])
    rows = source.head("curve", MOST_ROWS)
    listed = [row for row in rows[:-1] if row["maturity"] in (1, 2, 5, 10, 20, 30, 50)] + rows[-1:]
    cells = [[f"{row['maturity']:g}", f"{row['rate']:z.3%}", f"{row['price']:.5f}"] for row in listed]
    yield PageTable("Points on the curve", ["Maturity", "Spot rate", "Bond price"], cells)


def record(source: Source) -> Blocks:
    """Nothing here changes once the run is complete, so the page comes out the same when it is made again."""
    run, manifest = source.run, source.run.manifest
    facts = {
        "Command": f"nestedscr {run.kind}",
        "Config": manifest["config_file"],
        "Seed": str(source.config.get("seed", "")),
        "Started": utc(manifest["started"]),
        "Resumed": ", ".join(map(utc, manifest["resumed"])),
        "Run": run.folder.resolve().name,
        "Machine": ", ".join(value for name, value in manifest["platform"].items() if name != "cpu_features"),
    }
    yield Facts("This run", {label: value for label, value in facts.items() if value})
    yield Facts("Versions", manifest["versions"])
    inputs = manifest["inputs"]
    for each in inputs[:_MOST_INPUTS]:
        yield Facts(f"Input: {each['key']}", {"File": each["source"], "SHA-256": each["sha256"]}, wide=True)
    if rest := cut_note(_MOST_INPUTS, len(inputs), "input files are shown", "manifest.json"):
        yield Paragraph(rest, "note")
    hashes = {name: manifest["outputs"][name] for name in _KEY_OUTPUTS if run.has(name)}
    yield Facts("SHA-256 of the main stored files", hashes, wide=True)
    yield listing(run, "The resolved config", CONFIG)


def listing(run: StoredRun, title: str, file: str) -> Listing:
    with run.path(file).open(encoding="utf-8") as stream:
        text = stream.read(_MOST_LETTERS)
    lines = text.splitlines()
    is_cut = len(lines) > _MOST_LINES or len(text) == _MOST_LETTERS
    return Listing(title, lines[:_MOST_LINES] + [f"# Cut here; the rest is in {file}."] * is_cut)
