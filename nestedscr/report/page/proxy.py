"""The page of `proxy`, as far as its config has got."""

from nestedscr.report.page.answer import result
from nestedscr.report.page.blocks import Blocks, Facts, Heading, Paragraph, as_label
from nestedscr.report.page.evidence import stored_table
from nestedscr.report.page.notices import notices
from nestedscr.report.page.source import Source
from nestedscr.report.page.validation import against_proxy
from nestedscr.report.words.digits import Digits, column
from nestedscr.report.words.proxy import ERROR_SOURCES, proxy_facts, proxy_scope


def answer(source: Source) -> Blocks:
    figures = source.run.figures("proxy")
    if source.results:
        yield from result(source)
        details, digits = source.lead.details, Digits.of_row(source.lead.row)
        if basis := ERROR_SOURCES.get(details["error_from"]):
            said = f"The proxy's error is measured on {basis}."
            if details["error_from"] == "tail":
                correction = digits(details["correction"], signed=True)
                said += f" They correct its SCR by {correction}, which is included."
            yield Paragraph(said)
        yield Facts("What these figures cover", proxy_scope(figures), wide=True)
    elif {"fitting", "stored"} & figures.keys():
        yield Paragraph("This run has a proxy but no SCR, which needs own funds and outer scenarios.", "lead")
    else:
        yield Paragraph("This run wrote scenarios for the other system to value. It has no SCR yet.", "lead")
    yield from notices(source)
    if figures["files"]:
        yield Facts("Files written", {name: f"{count:,} rows" for name, count in figures["files"].items()})


def tests(source: Source) -> Blocks:
    for title, facts in proxy_facts(source.run.figures("proxy")).items():
        yield Facts(title, dict(zip(facts, column(facts.values()), strict=True)))
    for name in ("validation", "tail"):
        if not source.run.has(f"tables/proxy/{name}.parquet"):
            continue
        yield Heading(f"{as_label(name)} scenarios")
        table = f"tables/proxy/{name}"
        if "proxy_loss" in source.names(table):
            quantity, names = "loss", ("proxy_loss", "loss", "loss_standard_error")
        else:
            quantity, names = "own funds", ("proxy_own_funds", "own_funds", "standard_error")
        found, scr = source.sample(table, names), source.lead.row["scr"] if source.results else None
        proxy, valued, noise = found[names[0]], found[names[1]], found.get(names[2])
        yield from against_proxy(quantity, "The other system", proxy, valued, noise, scr)
    if source.run.has("tables/proxy/coefficients.parquet"):
        yield Heading("Terms")
    for name in ("coefficients", "selection"):
        if source.run.has(f"tables/proxy/{name}.parquet"):
            yield from stored_table(source, as_label(name), f"tables/proxy/{name}")
