"""What the terminal and the page both say of options that were fitted or repriced."""

from nestedscr.report.words.text import percent
from nestedscr.store.stored import Row


def tolerance_in_words(tolerance: float) -> str:
    return (
        "Each quoted option is priced on the paths. It fails if that misses the market's price by more than "
        f"both chance and {percent(tolerance, None)}."
    )


def by_risk(rows: list[Row]) -> dict[str, list[Row]]:
    """A check's options under a title for each risk. An index's have no tenor."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        title = "Swaptions" if row["risk"] == "rates" else f"Options on {row['risk']}"
        groups.setdefault(title, []).append({name: value for name, value in row.items() if value is not None})
    return groups


def price_miss(row: Row) -> float:
    return float(row["model_price"] / row["market_price"] - 1)


def option_rows(options: list[Row]) -> tuple[list[str], list[list[str]]]:
    """The headings and cells that set the model's volatility against the market's, a row for each option."""
    digits = 3 if "tenor" in options[0] else 2

    def cells(row: Row) -> dict[str, str]:
        found = {name.capitalize(): str(row[name]) for name in ("expiry", "tenor") if name in row}
        found |= {
            side.capitalize(): percent(row[f"{side}_volatility"], digits) for side in ("market", "model")
        }
        if "model_volatility_standard_error" in row:
            found["Standard error, bp"] = f"{1e4 * row['model_volatility_standard_error']:.1f}"
        found["Miss, bp"] = f"{1e4 * (row['model_volatility'] - row['market_volatility']):+z.1f}"
        found["Of the price"] = f"{price_miss(row):+z.1%}"
        if "index_volatility" in row:
            found["The index's own"] = percent(row["index_volatility"], digits)
        return found | ({"Verdict": str(row["verdict"])} if "verdict" in row else {})

    return list(cells(options[0])), [list(cells(row).values()) for row in options]
