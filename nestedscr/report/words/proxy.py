"""What the terminal and the page both say of a proxy."""

from typing import Any

from nestedscr.report.words.text import percent

ERROR_SOURCES = {
    "tail": "the revalued tail scenarios",
    "validation": "the validation scenarios nearest the SCR",
}


def proxy_facts(figures: dict[str, Any]) -> dict[str, dict[str, object]]:
    """The content of a run's proxy.json, by title and label."""
    sections: dict[str, dict[str, object]] = {}
    if fitting := figures.get("fitting"):
        origin = f"selected by {fitting['criterion']}" if fitting["criterion"] else "as written"
        sections["Fit"] = {
            "Results": f"{fitting['scenarios']:,} from {fitting['source']}",
            "Risk factors": ", ".join(fitting["factors"]),
            "Terms": f"a constant and {fitting['terms']}, {origin}",
            "Residual deviation": fitting["residual_deviation"],
            "Variance explained": percent(fitting["explained"]),
        }
    if stored := figures.get("stored"):
        sections["Stored proxy"] = {"File": stored["source"], "Risk factors": ", ".join(stored["factors"])}
    for name in ("validation", "tail"):
        if test := figures.get(name):
            sections[f"{name.capitalize()}: the proxy's own funds less the results"] = {
                "Results": f"{test['scenarios']:,} from {test['source']}",
                "Mean error": test["mean_error"],
                "Mean absolute error": test["mean_absolute_error"],
                "Root mean square error": test["root_mean_square_error"],
                "Largest error": test["largest_error"],
            }
    if outer := figures.get("outer"):
        sections["Outer scenarios"] = {
            "Scenarios": f"{outer['scenarios']:,} "
            + (f"from {outer['source']}" if outer["source"] else "generated"),
            "Outside the fitted range": _outside(outer),
        }
    return sections


def proxy_scope(figures: dict[str, Any]) -> dict[str, str]:
    """What must be read with a proxy's SCR and ratio."""
    factors = (figures.get("fitting") or figures["stored"])["factors"]
    return {
        "Covers": f"the proxy's risk factors: {', '.join(factors) or 'none'}",
        "Not modelled": "every other risk, and whatever the other system leaves out of own funds",
    }


def _outside(outer: dict[str, Any]) -> str:
    if outer["outside"] is None:
        return "unknown: the stored proxy has no ranges"
    if outer["tail_outside"] is None or not outer["outside"]:
        return f"{outer['outside']:,}"
    return f"{outer['outside']:,}, with {outer['tail_outside']:,} of the worst {outer['tail']:,}"
