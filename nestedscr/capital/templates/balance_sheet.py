"""The balance sheet, the provisions, and the impact of the long-term guarantee measures."""

from collections.abc import Callable, Sequence
from functools import partial

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.capital import formula
from nestedscr.capital.accounts import LINES
from nestedscr.capital.exposures import class_of
from nestedscr.capital.position import EVEN, Position
from nestedscr.capital.risk_margin import cost_of_holding
from nestedscr.capital.templates.form import Entry, Form, Row, figure_of, negative, times, total

_NO_HOLDINGS = "a fund does not list its holdings"
_NO_BOOK_VALUE = "the run has no statutory figure for it"
_ROWS_OF_CLASS = {
    "property": 80,
    "type_1": 110,
    **dict.fromkeys(("type_2", "infrastructure", "infrastructure_corporate"), 120),
    **dict.fromkeys(("government", "other_government"), 140),
    **dict.fromkeys(("corporate", "covered"), 150),
}


def risk_margins_by_line(position: Position) -> dict[str, Entry]:
    """In proportion to each line's own life risks (Art. 37(3)), or else to its best estimate."""
    measured, shares = position.for_risk_margin, dict.fromkeys(LINES, 0.0)
    for line in LINES:
        tree = formula.basic_tree(measured.rules, measured.life_charges_by_year(EVEN, line), False)
        if "life" in tree:
            shares[line] = cost_of_holding(
                measured.rules, tree["life"][formula.NET], measured.today.basic_prices
            )
    if not any(shares.values()):
        shares = {line: abs(measured.today.best_estimate(EVEN, line)) for line in LINES}
    if not any(shares.values()):
        shares["other"] = 1.0
    margin = figure_of(position, "risk_margin")
    return {line: times(share / sum(shares.values()), margin) for line, share in shares.items()}


def balance_sheet(position: Position) -> Form:
    measured, items = position.measured, position.measured.capital.balance_sheet
    margins, funds = risk_margins_by_line(position), measured.today.funds
    is_listed = all(one.fund.holdings is not None for one in funds)
    figure = partial(figure_of, position)

    def held(row: int, label: str, *rows: int) -> Row:
        chosen = [asset for asset in measured.holdings if _row_of(position, asset) in (rows or (row,))]
        has_books = all(one.fund.has_ledger for one in funds)
        value = sum((asset.market_value for asset in chosen), 0.0) if is_listed else _NO_HOLDINGS
        book = sum((asset.book_value or 0.0 for asset in chosen), 0.0) if has_books else _NO_BOOK_VALUE
        return row, label, {10: value, 20: book}

    def stated(row: int, label: str, entry: Entry) -> Row:
        return row, label, {10: entry, 20: _NO_BOOK_VALUE}

    life = measured.today.best_estimate(EVEN, "with_profit", "other")
    life_margin = total(margins["with_profit"], margins["other"])
    linked = measured.today.best_estimate(EVEN, "unit_linked")
    debt = measured.capital.own_funds.subordinated
    liabilities = map(
        figure, ("best_estimate", "risk_margin", "deferred_tax_liabilities", "other_liabilities")
    )
    rows = [
        stated(30, "Intangible assets", items.intangible_assets),
        stated(40, "Deferred tax assets", figure("deferred_tax_assets")),
        held(70, "Investments", 80, 110, 120, 140, 150),
        held(80, "Property"),
        held(100, "Equities", 110, 120),
        held(110, "Equities, listed"),
        held(120, "Equities, unlisted"),
        held(130, "Bonds", 140, 150),
        held(140, "Government bonds"),
        held(150, "Corporate bonds"),
        held(220, "Assets held for unit-linked contracts"),
        stated(270, "Reinsurance recoverables", items.recoverables()),
        stated(360, "Receivables", items.receivables + items.overdue_receivables),
        held(410, "Cash"),
        stated(500, "Total assets", total(*map(figure, ("assets", "other_assets", "deferred_tax_assets")))),
        stated(600, "Provisions, life without unit-linked", total(life, life_margin)),
        stated(650, "Provisions, life without health and unit-linked", total(life, life_margin)),
        stated(670, "Best estimate", life),
        stated(680, "Risk margin", life_margin),
        stated(690, "Provisions, unit-linked", total(linked, margins["unit_linked"])),
        stated(710, "Best estimate", linked),
        stated(720, "Risk margin", margins["unit_linked"]),
        stated(780, "Deferred tax liabilities", figure("deferred_tax_liabilities")),
        stated(850, "Subordinated liabilities", debt),
        stated(870, "Subordinated liabilities in basic own funds", debt),
        stated(880, "Other liabilities", items.other_liabilities),
        stated(900, "Total liabilities", total(*liabilities)),
        stated(1000, "Excess of assets over liabilities", figure("excess_of_assets")),
    ]
    return Form("S.02.01", "Balance sheet", {10: "Solvency II value", 20: "Statutory value"}, rows)


def _row_of(position: Position, asset: HeldAsset) -> int:
    """Type 1 equity is taken as listed, and all other as not."""
    if asset.is_unit_linked:
        return 220
    return 410 if asset.kind == "cash" else _ROWS_OF_CLASS[class_of(position.measured.capital, asset)]


def provisions(position: Position) -> Form:
    today, margins = position.measured.today, risk_margins_by_line(position)
    basic, ceded = position.for_risk_margin.today, position.measured.capital.balance_sheet.recoverables
    # The one unit-linked product is for guarantees, so it goes in the column that has them.
    detailed = {20: "with_profit", 50: "unit_linked", 70: "other"}
    lines = {20: "with_profit", 30: "unit_linked", 60: "other"}

    def row(number: int, label: str, entry: Callable[[str], Entry], columns: dict[int, str] = lines) -> Row:
        entries = {column: entry(line) for column, line in columns.items()}
        return number, label, entries | {150: total(*entries.values())}

    def best_estimate(line: str) -> float:
        return today.best_estimate(EVEN, line)

    def without_adjustment(line: str) -> Entry:
        if position.without_adjustment is None:
            return _unadjusted(position, 0.0)
        return total(basic.best_estimate(EVEN, line), margins[line])

    def surrender_value(line: str) -> Entry:
        values = (one.fund.surrender_value for one in today.of([line]))
        return total(*("a class has no `lapse_at_once`" if value is None else value for value in values))

    def value(*kinds: str) -> Callable[[str], Entry]:
        def entry(line: str) -> Entry:
            if not all(one.values.is_split for one in today.of([line])):
                return "a class does not split its flows"
            return sum(today.value_of(kind, EVEN, line) for kind in kinds)

        return entry

    rows = [
        row(30, "Gross best estimate", best_estimate, detailed),
        row(80, "Recoverables from reinsurance", lambda line: float(ceded(line)), detailed),
        row(90, "Best estimate less recoverables", lambda line: best_estimate(line) - ceded(line), detailed),
        row(100, "Risk margin", margins.__getitem__),
        row(200, "Technical provisions", lambda line: total(best_estimate(line), margins[line])),
        row(
            230,
            "Future guaranteed and discretionary benefits",
            value("guaranteed_benefits", "discretionary_benefits"),
        ),
        (240, "Future guaranteed benefits", {20: value("guaranteed_benefits")("with_profit")}),
        (250, "Future discretionary benefits", {20: value("discretionary_benefits")("with_profit")}),
        row(260, "Future expenses", value("expenses")),
        row(270, "Future premiums", value("premiums")),
        row(300, "Surrender value", surrender_value),
        row(
            330,
            "Best estimate under the volatility adjustment",
            lambda line: best_estimate(line) if today.volatility_adjustment else 0.0,
        ),
        row(340, "Provisions without the volatility adjustment", without_adjustment),
    ]
    columns = {
        20: "With profit",
        30: "Unit-linked",
        50: "Unit-linked, with options or guarantees",
        60: "Other life",
        70: "Other life, without options or guarantees",
        150: "Total",
    }
    return Form("S.12.01", "Life technical provisions", columns, rows)


def _unadjusted(position: Position, entry: Entry) -> Entry:
    """For a position that was not valued a second time."""
    return (
        "the scenario files hold the adjustment" if position.measured.today.volatility_adjustment else entry
    )


def measures(position: Position) -> Form:
    """The measures are taken away one after the other."""
    final = position.without_phase_in or position
    is_2027 = position.measured.rule_set == 2027

    def row(number: int, label: str, names: Sequence[str]) -> Row:
        every, unphased, basic = (
            total(*(figure_of(one, name) for name in names))
            for one in (position, final, final.without_adjustment or final)
        )
        basic = basic if final.without_adjustment else _unadjusted(position, basic)
        entries = {10: every} | ({12: unphased, 14: total(unphased, negative(every))} if is_2027 else {})
        impacts = {70: total(basic, negative(unphased)), 100: total(basic, negative(every))}
        return number, label, entries | {60: basic} | impacts

    rows = [
        row(10, "Technical provisions", ["best_estimate", "risk_margin"]),
        row(20, "Basic own funds", ["basic_own_funds"]),
        row(50, "Eligible own funds to meet the SCR", ["own_funds"]),
        row(60, "Tier 1", ["eligible_unrestricted_tier_1", "eligible_restricted_tier_1"]),
        row(70, "Tier 2", ["eligible_tier_2"]),
        row(80, "Tier 3", ["eligible_tier_3"]),
        row(90, "SCR", ["scr"]),
        row(100, "Eligible own funds to meet the MCR", ["own_funds_for_mcr"]),
        row(110, "MCR", ["mcr"]),
    ]
    columns = {
        10: "With all measures",
        12: "Without the phase-in",
        14: "Impact of the phase-in",
        60: "Without the volatility adjustment",
        70: "Impact of the volatility adjustment",
        100: "Impact of all measures",
    }
    return Form("S.22.01", "Impact of long-term guarantee measures", columns, rows)
