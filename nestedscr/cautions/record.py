"""How warnings are kept: in a run's manifest, and in the JSON of a command that stores no run."""

from collections.abc import Iterable, Mapping
from typing import Any, NotRequired

from typing_extensions import TypedDict

from nestedscr.cautions import Caution


class AcceptedWarning(TypedDict):
    code: str
    sentence: str


class Notices(TypedDict):
    """The optional keys are missing from runs that were stored before warnings had codes."""

    warnings: list[str]
    warning_codes: NotRequired[list[str]]
    """Of `warnings`, in the same order."""
    accepted_warnings: NotRequired[list[AcceptedWarning]]
    breaches: list[str]


def notices_of(cautions: Iterable[Caution], rules: Mapping[str, Any] | None) -> Notices:
    notices = Notices(warnings=[], warning_codes=[], accepted_warnings=[], breaches=[])
    for caution in cautions:
        enter(notices, caution, rules)
    return notices


def enter(notices: Notices, caution: Caution, rules: Mapping[str, Any] | None) -> bool:
    """Record a warning as a config's `warnings` section says, and return whether it was new."""
    if caution in raised(notices) or caution in accepted(notices):
        return False
    if caution.code in (rules or {}).get("accept", ()):
        entry = AcceptedWarning(code=caution.code, sentence=str(caution))
        notices.setdefault("accepted_warnings", []).append(entry)
        return True
    _set_raised(notices, [*raised(notices), caution])
    if caution.code in (rules or {}).get("breach", ()):
        notices["breaches"].append(caution.labelled)
    return True


def withdraw(notices: Notices, cautions: list[Caution]) -> None:
    """Take back warnings that no longer hold, with the breaches that they caused."""
    _set_raised(notices, [each for each in raised(notices) if each not in cautions])
    notices["accepted_warnings"] = [
        entry for entry in notices.get("accepted_warnings", []) if entry["sentence"] not in cautions
    ]
    labelled = {caution.labelled for caution in cautions}
    notices["breaches"] = [breach for breach in notices["breaches"] if breach not in labelled]


def raised(notices: Notices) -> list[Caution]:
    sentences, codes = notices["warnings"], notices.get("warning_codes", [])
    if len(codes) != len(sentences):
        return [Caution("uncoded", sentence) for sentence in sentences]
    return list(map(Caution.stored, codes, sentences))


def accepted(notices: Notices) -> list[Caution]:
    return [Caution.stored(each["code"], each["sentence"]) for each in notices.get("accepted_warnings", [])]


def _set_raised(notices: Notices, cautions: list[Caution]) -> None:
    notices["warnings"] = [str(caution) for caution in cautions]
    notices["warning_codes"] = [caution.code for caution in cautions]
