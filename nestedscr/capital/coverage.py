"""Which of the formula's risks a simulated SCR covers, and what it leaves of each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from nestedscr.capital.exposures import ExposedFund, Parts, asset_stresses, typed_name
from nestedscr.capital.rules import Rules
from nestedscr.capital.section import Capital
from nestedscr.capital.stresses import Absence, Stress
from nestedscr.cautions import Caution
from nestedscr.market.factor import Factor
from nestedscr.market.factors.life import LifeAssumptionRisk, MortalityTrend

_CHARGES_OF_MODEL = {
    "mortality_level": ("mortality", "longevity"),
    "mortality_trend": ("mortality", "longevity"),
    "catastrophe": ("catastrophe",),
    "lapse_level": ("lapse_up", "lapse_down"),
    "mass_lapse": ("lapse_mass",),
    "expense_level": ("expense",),
}
_CHARGES_OF_KIND = {
    "rates": ("interest_up", "interest_down"),
    "credit": ("spread",),
    "currency": ("currency",),
}
_BRANCH_OF_MODEL = {"mortality_trend": "longevity", "lapse_level": "lapse", "defaults": "spread"}
_PRICED_KINDS = ("index", "credit", "currency")


@dataclass(frozen=True)
class Coverage:
    rest: Mapping[str, Parts]
    """For each charge that the simulation covers, the stress on what it leaves out: mostly nothing."""
    has_operational: bool
    risks: Mapping[str, str | None]
    """The market's risks that it simulates, each with the nearest branch of the formula's tree, if any."""

    @property
    def has_further_risks(self) -> bool:
        return any(name not in ("rates", "equity") for name in self.risks)


def coverage(
    capital: Capital, rules: Rules, funds: Sequence[ExposedFund], stresses: Mapping[str, Parts]
) -> Coverage:
    """A risk counts only in the funds that read it, and a credit risk only for the bonds that follow it."""
    risks = [_simulated_risks(fund) for fund in funds]
    covered = [{name for risk in own.items() for name in _charges_of(capital, *risk)} for own in risks]
    declared = {name for own in risks for risk in own for name in capital.replaces.get(risk, ())}
    everywhere = set().union(*covered)
    rest: dict[str, Parts] = {
        name: () for name in sorted(everywhere - {"operational"}) if name not in stresses
    }
    if "currency" not in capital.typed_charges:
        rest.pop("currency", None)
    if "equity" in capital.typed_charges:
        rest["equity"] = ()
    unpriced = []
    for fund, own in zip(funds, risks, strict=True):
        spared = [name for name, risk in own.items() if risk.kind in _PRICED_KINDS]
        unpriced.append(asset_stresses(capital, rules, fund, spared))

    def left(name: str, fund: int, part: Stress | Absence) -> Stress | Absence:
        if name in unpriced[fund] and typed_name(name) not in declared:
            return part if isinstance(part, str) and part != "not_offered" else unpriced[fund][name]
        return "not_applicable" if typed_name(name) in covered[fund] else part

    for name, parts in stresses.items():
        if (after := tuple(left(name, *each) for each in enumerate(parts))) != parts:
            rest[name] = after
    if "property" in capital.typed_charges and "property" not in declared:
        whole = [asset_stresses(capital, rules, fund)["property"] for fund in funds]
        if whole != (after_all := [own["property"] for own in unpriced]):
            rest["property"] = tuple(after_all)
    if "spread" in capital.typed_charges and "spread" in everywhere - declared:
        rest["spread"] = tuple(own["spread"] for own in unpriced)
    branches = {name: _branch(capital, name, risk) for own in risks for name, risk in own.items()}
    return Coverage(rest, "operational" in everywhere, branches)


def _branch(capital: Capital, name: str, risk: Factor) -> str | None:
    if risk.kind == "index" and name not in capital.replaces:
        return "property" if name == "property" else "equity"
    nearest = None if name in capital.replaces else _BRANCH_OF_MODEL.get(dict(risk).get("model", ""))
    return nearest or (
        "interest" if risk.kind == "rates" else next(iter(_charges_of(capital, name, risk)), None)
    )


def unplaced_losses(capital: Capital, funds: Sequence[ExposedFund]) -> Iterator[Caution]:
    """A plain loss says nothing of what it stands for, so the formula may charge for the same again."""
    for name, risk in _simulated_risks(funds[0]).items():
        if risk.kind == "loss" and name not in capital.replaces and not _charges_of(capital, name, risk):
            yield Caution(
                "unplaced_loss",
                f"the loss {name} is simulated on top of the formula's charges; under `capital.replaces`, "
                f"write {{{name}: [operational]}} if it replaces that one, or else {{{name}: []}}",
            )


def trend_in_place_of_mortality(capital: Capital, fund: ExposedFund) -> str | None:
    """The name of a trend that alone replaces the fund's mortality charge, unless the config says so."""
    risks = _simulated_risks(fund)
    names = [name for name, risk in risks.items() if "mortality" in _charges_of(capital, name, risk)]
    are_trends = (isinstance(risks[name], MortalityTrend) and name not in capital.replaces for name in names)
    return names[0] if names and all(are_trends) else None


def _simulated_risks(fund: ExposedFund) -> dict[str, Factor]:
    economy = fund.model.economy
    return {
        name: risk
        for name, risk in economy.factors.items()
        if name not in economy.unread
        and (economy.market.outer_scenarios is not None or _is_random(risk))
        and (not isinstance(risk, LifeAssumptionRisk) or risk.reaches((fund.name,)))
    }


def _is_random(risk: Factor) -> bool:
    keys = dict(risk)
    real_world = keys.get("real_world")
    if (real_world is not None and real_world.model_fields_set) or keys.get("model") == "merton":
        return True
    return keys.get("model") != "flat" and 0 not in (
        keys.get(key) for key in ("volatility", "lognormal", "normal")
    )


def _charges_of(capital: Capital, name: str, risk: Factor) -> Sequence[str]:
    if name in capital.replaces:
        return capital.replaces[name]
    if risk.kind == "loss":
        return ("operational",) if "operational" in name.lower() else ()
    return _CHARGES_OF_KIND.get(risk.kind) or _CHARGES_OF_MODEL.get(dict(risk).get("model", ""), ())
