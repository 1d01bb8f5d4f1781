"""What each fund holds and reads, and so which stress stands for each of the formula's risks there."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.base import Business, LifeStress
from nestedscr.business.company import funds_apart
from nestedscr.capital.market_risk import EQUITY_CLASSES, equity_fall, spread_fall
from nestedscr.capital.ratings import credit_step
from nestedscr.capital.rules import Rules
from nestedscr.capital.section import Capital
from nestedscr.capital.stresses import Absence, AssetStress, MassExit, Stress, standard_stresses
from nestedscr.errors import RunError
from nestedscr.market.market import Market
from nestedscr.simulation.projection import Projection

Parts = tuple[Stress | Absence, ...]
"""One of the formula's stresses, as it falls on each fund."""


@dataclass(frozen=True, eq=False)
class ExposedFund:
    """A fund of a company, or a whole business that is no company, which has an empty name."""

    name: str
    model: Projection

    @cached_property
    def holdings(self) -> Sequence[HeldAsset] | None:
        """None for a class that does not list them."""
        try:
            return self.model.holdings()
        except NotImplementedError:
            return None

    @property
    def has_ledger(self) -> bool:
        """Whether the user described the holdings one by one, so that what they lack does not exist."""
        return any(asset.source is not None for asset in self.holdings or ())

    @cached_property
    def surrender_value(self) -> float | None:
        """What would be paid today if every policy that can be surrendered were. None if it does not say.

        It is twice what half of them get, since a user's class need not cope with having no policy left.
        """
        business = self.model.business
        try:
            lapsed = business.under_stress(LifeStress("lapse", mass_lapse=0.5), None)
            if lapsed is None:
                return 0.0
            paid = business.lapse_at_once(self.model.today(1).state, 0.5, None).policyholders
        except (NotImplementedError, RunError):
            return None
        return 2 * float(np.sum(paid))

    def reads(self, kind: str) -> list[str]:
        """The market's risks of one kind that the fund depends on."""
        economy = self.model.economy
        return [
            name for name, risk in economy.factors.items() if risk.kind == kind and name not in economy.unread
        ]


def exposed_funds(market: Market, business: Business) -> list[ExposedFund]:
    """Own funds add up, so each fund is valued apart: in its own best way, and only where stressed."""
    return [ExposedFund(name, Projection(*apart)) for name, apart in funds_apart(market, business).items()]


def stresses_by_fund(capital: Capital, rules: Rules, funds: Sequence[ExposedFund]) -> dict[str, Parts]:
    """By the name of its charge, each stress that no typed charge replaces."""
    each = [asset_stresses(capital, rules, fund) for fund in funds]
    found: dict[str, Parts] = {
        name: (stress,) * len(funds)
        for name, stress in standard_stresses(rules, 0.0).items()
        if name != "equity"
    }
    for name in dict.fromkeys(name for own in each for name in own):
        found[name] = tuple(own.get(name, "not_applicable") for own in each)
    if not any(name.startswith("currency.") for name in found):
        found["currency"] = tuple(_unseen(fund) for fund in funds)
    market_first = sorted(found, key=lambda name: isinstance(found[name][0], LifeStress | MassExit))
    return {name: found[name] for name in market_first if typed_name(name) not in capital.typed_charges}


def typed_name(stress: str) -> str:
    """The key of `charges` that replaces a stress."""
    return "equity" if stress.startswith("equity") else stress.partition(".")[0]


def asset_stresses(
    capital: Capital, rules: Rules, fund: ExposedFund, spared: Collection[str] = ()
) -> dict[str, Stress | Absence]:
    """Equity by class, property, spread and currencies, on all that does not follow a `spared` risk."""
    classes = _index_classes(capital, fund)
    held = {class_of(capital, asset) for asset in fund.holdings or ()} | set(classes.values())
    found: dict[str, Stress | Absence] = {"property": _unseen(fund)}
    for name in (*EQUITY_CLASSES, "property"):
        if name in held:
            stress = _index_stress(capital, rules, fund, name, classes, spared)
            found[name if name == "property" else f"equity_{name}"] = stress
    found["spread"] = _spread_stress(capital, rules, fund, spared)
    pegs = {name.upper(): move for name, move in rules.currency_pegs.items()}
    for name in fund.reads("currency"):
        move = pegs.get(name.upper(), rules.currency_move)
        for direction, sign in (("up", 1), ("down", -1)):
            stress = "not_applicable" if name in spared else AssetStress(((name, sign * move),))
            found[f"currency.{name}.{direction}"] = stress
    return found


def _unseen(fund: ExposedFund) -> Absence:
    """The status of a risk for which the fund shows no exposure."""
    return "not_applicable" if fund.has_ledger else "not_modelled"


def class_of(capital: Capital, asset: HeldAsset) -> str:
    is_open = asset.asset_class == "type_1" and not asset.is_class_stated
    return f"type_{capital.equity_type}" if is_open else asset.asset_class


def _index_classes(capital: Capital, fund: ExposedFund) -> dict[str, str]:
    """Each index moves with the class of most of what follows it, for liabilities that depend on it too."""
    classes = {}
    for index in fund.reads("index"):
        values: dict[str, float] = {}
        for asset in fund.holdings or ():
            if asset.risk == index:
                name = class_of(capital, asset)
                values[name] = values.get(name, 0.0) + asset.market_value
        usual = "property" if index == "property" else f"type_{capital.equity_type}"
        classes[index] = max(values, key=values.__getitem__, default=usual)
    return classes


def _index_stress(
    capital: Capital,
    rules: Rules,
    fund: ExposedFund,
    name: str,
    classes: dict[str, str],
    spared: Collection[str],
) -> AssetStress | Absence:
    """The class's indices fall, and each holding then gets what it lacks of its own fall, or gets it back."""
    is_property = name == "property"
    fall = rules.property_fall if is_property else equity_fall(rules, name, capital.symmetric_adjustment)
    moves = {index: -fall for index, its in classes.items() if its == name and index not in spared}

    def further_fall(asset: HeldAsset) -> float:
        own = rules.equity_strategic if asset.is_strategic and not is_property else fall
        own = own if class_of(capital, asset) == name and asset.risk not in spared else 0.0
        move = moves.get(asset.risk, 0.0)
        return 0.0 if own == -move or move == -1 else 1 - (1 - own) / (1 + move)

    falls = tuple(map(further_fall, fund.holdings or ()))
    if not moves and not any(falls):
        return "not_applicable"
    return AssetStress(tuple(moves.items()), falls if any(falls) else None)


def _spread_stress(
    capital: Capital, rules: Rules, fund: ExposedFund, spared: Collection[str]
) -> AssetStress | Absence:
    if fund.holdings is None:
        return "not_offered" if set(fund.reads("credit")) - set(spared) else "not_modelled"
    if "spread" in capital.typed_charges and not spared:
        return "not_applicable"
    falls = tuple(
        spread_fall(
            rules, asset.asset_class, credit_step(asset.rating, capital.ratings), asset.modified_duration
        )
        if asset.kind == "bond" and asset.asset_class != "government" and asset.risk not in spared
        else 0.0
        for asset in fund.holdings
    )
    return AssetStress(falls=falls) if any(falls) else _unseen(fund)
