"""Own funds by tier, and the MCR."""

from functools import partial

from nestedscr.capital.own_funds import Tiers
from nestedscr.capital.position import Position
from nestedscr.capital.templates.form import Entry, Form, Row, figure_of, negative, times, total

_TIER_COLUMNS = dict(zip((20, 30, 40, 50), Tiers._fields, strict=True))


def own_funds(position: Position) -> Form:
    items = position.measured.capital.own_funds
    figure = partial(figure_of, position)

    def by_tier(number: int, label: str, entries: dict[int, Entry]) -> Row:
        return number, label, {10: total(*entries.values())} | entries

    def tiers(prefix: str, last: int = 50) -> dict[int, Entry]:
        return {
            column: figure(f"{prefix}_{tier}") for column, tier in _TIER_COLUMNS.items() if column <= last
        }

    tax_assets = total(figure("available_tier_3"), -items.tier_3)
    reserve = total(figure("available_unrestricted_tier_1"), negative(items.share_capital))
    rows: list[Row] = [
        by_tier(10, "Ordinary share capital", {20: items.share_capital}),
        by_tier(130, "Reconciliation reserve", {20: reserve}),
        by_tier(
            140, "Subordinated liabilities", {30: items.restricted_tier_1, 40: items.tier_2, 50: items.tier_3}
        ),
        by_tier(160, "Net deferred tax assets", {50: tax_assets}),
        by_tier(290, "Total basic own funds", tiers("available")),
        by_tier(500, "Available to meet the SCR", tiers("available")),
        by_tier(510, "Available to meet the MCR", tiers("available", 40)),
        by_tier(540, "Eligible to meet the SCR", tiers("eligible")),
        by_tier(550, "Eligible to meet the MCR", tiers("mcr eligible", 40)),
        (580, "SCR", {10: figure("scr")}),
        (600, "MCR", {10: figure("mcr")}),
        (620, "Ratio of eligible own funds to SCR", {10: figure("solvency_ratio")}),
        (640, "Ratio of eligible own funds to MCR", {10: figure("mcr_ratio")}),
        (700, "Excess of assets over liabilities", {60: figure("excess_of_assets")}),
        (710, "Own shares", {60: items.own_shares}),
        (720, "Foreseeable dividends", {60: items.foreseeable_dividends}),
        (730, "Other basic own fund items", {60: total(items.share_capital, tax_assets)}),
        (760, "Reconciliation reserve", {60: reserve}),
    ]
    columns = {10: "Total", 20: "Tier 1, unrestricted", 30: "Tier 1, restricted", 40: "Tier 2", 50: "Tier 3"}
    return Form("S.23.01", "Own funds", columns | {60: "Reconciliation"}, rows)


def minimum_requirement(position: Position) -> Form:
    rules, floor = position.measured.rules, position.absolute_floor
    figure = partial(figure_of, position)

    rows: list[Row] = [
        (200, "Linear result for life", {40: figure("linear_mcr")}),
        (210, "With profit, guaranteed benefits", {50: figure("mcr volume guaranteed")}),
        (220, "With profit, future discretionary benefits", {50: figure("mcr volume discretionary")}),
        (230, "Unit-linked obligations", {50: figure("mcr volume unit_linked")}),
        (240, "Other life obligations", {50: figure("mcr volume other")}),
        (250, "Capital at risk", {60: figure("capital_at_risk")}),
        (300, "Linear MCR", {70: figure("linear_mcr")}),
        (310, "SCR", {70: figure("scr")}),
        (320, "MCR cap", {70: times(rules.mcr_cap, figure("scr"))}),
        (330, "MCR floor", {70: times(rules.mcr_floor, figure("scr"))}),
        (340, "Combined MCR", {70: figure("combined_mcr")}),
        (350, "Absolute floor", {70: "the amounts are not known to be in euros" if floor is None else floor}),
        (400, "MCR", {70: figure("mcr")}),
    ]
    columns = {40: "Result", 50: "Net best estimate", 60: "Net capital at risk", 70: "Overall"}
    return Form("S.28.01", "Minimum capital requirement", columns, rows)
