"""Several funds on one market and the same paths, whose own funds add up."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, PrivateAttr

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.base import Business, ChosenPolicies, Flows, LifeStress, MarketYear, State
from nestedscr.cautions import Caution
from nestedscr.errors import RunError, within
from nestedscr.market.factor import Factor
from nestedscr.market.factors.life import LifeAssumptionRisk
from nestedscr.market.market import Market
from nestedscr.market.shock import ShockedMarket, history_of
from nestedscr.numerics.arrays import Array

MAX_FUNDS = 100
_LONGEST_NAME = 60


def _usable_name(name: str) -> str:
    """A dot parts a fund's name from its figures, in the state and in keys such as those of `--set`."""
    if "." in name or not name.isprintable() or name != name.strip() or not 0 < len(name) <= _LONGEST_NAME:
        raise ValueError(f"a fund's name is a line of up to {_LONGEST_NAME} characters without a dot")
    return name


FundName = Annotated[str, AfterValidator(_usable_name)]


class FundsTogether(Business):
    """Steps each fund through its own term. A fund that ends hands what it has left to the shareholders.

    A fund's state stands in the company's under `fund.name`, and `assets` is their total. The class that a
    config names is `Company`, in the registry, which alone knows what kinds of fund there are. The
    standard formula takes the funds apart, so what only it asks for, such as premiums, is not added up here.
    """

    funds: Mapping[str, Business]

    _policy_rows: dict[str, int] = PrivateAttr(default_factory=dict)
    """The rows of each fund's `Flows.by_policy`. A user's class need not name its policies, so they are
    counted when they are first seen, which is always before a stress chooses among them."""

    @property
    def term(self) -> int:
        return max(fund.term for fund in self.funds.values())

    @property
    def curve_years(self) -> float:
        return max(fund.curve_years for fund in self.funds.values())

    @property
    def step_cost(self) -> int:
        return sum(fund.step_cost for fund in self.funds.values())

    @property
    def policy_ids(self) -> list[str]:
        """A fund that gives no flows by policy counts as one policy, under its own name."""
        ids = []
        for name, fund in self.funds.items():
            own, rows = fund.policy_ids, self._rows_of(name)
            if len(own) != rows:
                own = [str(number) for number in range(1, rows + 1)] if rows > 1 else []
            ids += [f"{name}.{each}" for each in own] or [name]
        return ids

    def _rows_of(self, name: str) -> int:
        return self._policy_rows.get(name, len(self.funds[name].policy_ids) or 1)

    def list_members(self) -> dict[tuple[str, ...], Business]:
        return {("funds", name): fund for name, fund in self.funds.items()}

    def start(self, market: MarketYear) -> dict[str, float | Array]:
        state: dict[str, Any] = {}
        for name, fund in self.funds.items():
            with within("funds", name):
                state |= _prefixed(name, fund.start(market.for_fund(name)))
        return state | {"assets": self._total_assets(state)}

    def list_holdings(self, market: MarketYear) -> list[HeldAsset]:
        return [
            replace(holding, fund=name)
            for name, fund in self.funds.items()
            for holding in fund.list_holdings(market.for_fund(name))
        ]

    def start_after_falls(self, market: MarketYear, falls: Sequence[float]) -> dict[str, float | Array]:
        state: dict[str, Any] = {}
        owners = [holding.fund for holding in self.list_holdings(market)]
        for name, fund in self.funds.items():
            own = [fall for owner, fall in zip(owners, falls, strict=True) if owner == name]
            state |= _prefixed(name, fund.start_after_falls(market.for_fund(name), own))
        return state | {"assets": self._total_assets(state)}

    def step(self, state: State, market: MarketYear) -> Flows:
        funds = self._step_funds(state, market, lambda fund, own, view: fund.step(own, view)).values()
        return Flows(_total(one.policyholders for one in funds), _total(one.shareholders for one in funds))

    def step_in_detail(self, state: State, market: MarketYear, by_policy: bool) -> Flows:
        funds = self._step_funds(
            state, market, lambda fund, own, view: fund.step_in_detail(own, view, by_policy)
        )
        parts: dict[str, Array | float] = {}
        for name, flows in funds.items():
            parts |= _prefixed(name, flows.parts) or {name: flows.policyholders}

        def total_of(kind: str) -> Array | float | None:
            amounts = [amount for flows in funds.values() if (amount := getattr(flows, kind)) is not None]
            return _total(amounts) if amounts else None

        return Flows(
            _total(flows.policyholders for flows in funds.values()),
            _total(flows.shareholders for flows in funds.values()),
            parts,
            self._by_policy(funds, state["assets"].size) if by_policy else None,
            discretionary_benefits=total_of("discretionary_benefits"),
            expenses=total_of("expenses"),
            premiums=total_of("premiums"),
            funds=funds,
        )

    def _step_funds(
        self, state: State, market: MarketYear, step: Callable[[Business, State, MarketYear], Flows]
    ) -> dict[str, Flows]:
        """The flows of the funds that are still running."""
        flows = {}
        for name, fund in self.funds.items():
            if market.year > fund.term:
                continue
            own = _state_of(name, state)
            try:
                flows[name] = step(fund, own, market.for_fund(name))
            except RunError as error:
                raise RunError(f"the fund {name}: {error}") from None
            if market.year == fund.term < self.term:
                flows[name] = replace(flows[name], shareholders=flows[name].shareholders + own["assets"])
                own["assets"] = np.zeros_like(own["assets"])
            state.update(_prefixed(name, own))
        state["assets"] = self._total_assets(state)
        return flows

    def _total_assets(self, state: Mapping[str, Any]) -> Any:
        # Starting from 0 gives a new array even for one fund, which may change its own in place.
        return sum((state[f"{name}.assets"] for name in self.funds), 0.0)

    def _by_policy(self, funds: Mapping[str, Flows], paths: int) -> Array:
        blocks = []
        for name in self.funds:
            flows = funds.get(name)
            if flows is not None and flows.by_policy is not None:
                self._policy_rows[name] = len(flows.by_policy)
                rows: Array | float = flows.by_policy
            elif flows is not None and self._policy_rows.setdefault(name, 1) == 1:
                rows = flows.policyholders
            else:
                rows = 0.0
            blocks.append(np.broadcast_to(rows, (self._rows_of(name), paths)))
        return np.vstack(blocks)

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        for name, fund in self.funds.items():
            own = _state_of(name, state)
            fund.mark_to_market(own, market.for_fund(name))
            state.update(_prefixed(name, own))
        state["assets"] = self._total_assets(state)

    def under_stress(self, stress: LifeStress, policies: ChosenPolicies | None) -> Business | None:
        stressed = {}
        for name, chosen in self._choices_by_fund(policies).items():
            fund = self.funds[name]
            if chosen is not None and not chosen.any():
                stressed[name] = fund
            elif changed := fund.under_stress(stress, None if chosen is None or chosen.size == 1 else chosen):
                stressed[name] = changed
        return self.model_copy(update={"funds": {**self.funds, **stressed}}) if stressed else None

    def with_grouped_book(self, apart: ChosenPolicies | None = None) -> Business | None:
        flags = self._choices_by_fund(apart)
        grouped = {name: one for name in flags if (one := self.funds[name].with_grouped_book(flags[name]))}
        if not grouped:
            return None
        company = self.model_copy(update={"funds": {**self.funds, **grouped}})
        company._policy_rows = {}
        return company

    def _choices_by_fund(self, policies: ChosenPolicies | None) -> dict[str, ChosenPolicies | None]:
        if policies is None:
            return dict.fromkeys(self.funds)
        ends = np.cumsum([self._rows_of(name) for name in self.funds])
        if len(policies) != ends[-1]:
            raise ValueError(f"a stress needs one flag for each of the {ends[-1]} policies")
        return dict(zip(self.funds, np.split(policies, ends[:-1]), strict=True))

    def state_totals(self, state: State) -> dict[str, Array]:
        """Each is named as one word, such as `savings_account`, so that a proxy's formula can use it."""
        totals: dict[str, Array] = {}
        for name, fund in self.funds.items():
            for label, values in fund.state_totals(_state_of(name, state)).items():
                word = re.sub(r"\W+|^(?=\d)", "_", f"{name}_{label}")
                while word in totals:
                    word += "_"
                totals[word] = values
        return totals

    def workings(self, state: State, year: int) -> dict[str, Array]:
        figures: dict[str, Array] = {}
        for name, fund in self.funds.items():
            if year <= fund.term:
                own = _state_of(name, state)
                shown = fund.workings(own, year)
                figures |= _prefixed(name, {"assets": own["assets"], **(own if shown is None else shown)})
        return figures

    def summary(self) -> dict[str, str]:
        count = "one fund" if len(self.funds) == 1 else f"{len(self.funds)} funds"
        lines = {"Business": f"a company of {count}, {self.term} years"}
        for name, fund in self.funds.items():
            for label, text in fund.summary().items():
                lines[f"Fund {name}" if label == "Business" else f"{label} ({name})"] = text
        return lines

    def stated_market_values(self) -> list[str]:
        return [
            f"funds.{name}.{key}" for name, fund in self.funds.items() for key in fund.stated_market_values()
        ]

    def warnings(self) -> list[Caution]:
        return [one.about(f"the fund {name}") for name, fund in self.funds.items() for one in fund.warnings()]


def funds_by_name(business: Business) -> Mapping[str, Business]:
    """A business that is no company is its own one fund, with the name ""."""
    return business.funds if isinstance(business, FundsTogether) else {"": business}


def funds_apart(market: Market, business: Business) -> dict[str, tuple[Market, Business]]:
    """Each of those funds, with the market as it sees it."""
    return {
        name: (market_of_member(market, ("funds", name)) if name else market, fund)
        for name, fund in funds_by_name(business).items()
    }


def market_of_member(market: Market, key: tuple[str, ...]) -> Market:
    """The market in which a fund by itself feels the life risks that it feels in its company."""
    if not key:
        return market
    # A business starts on the market before any shock, so that market needs the fund's view too.
    origin, shocks = history_of(market)
    own = origin.model_copy(update={"risks": _risks_felt(origin, key[-1])})
    for _, shock in shocks:
        own = ShockedMarket.of(own, shock)
    return own.model_copy(update={"rates": market.rates, "risks": _risks_felt(market, key[-1])})


def _risks_felt(market: Market, fund: str) -> dict[str, Factor]:
    """Each life risk then reaches the whole business, or none of it."""
    return {
        name: risk.model_copy(update={"funds": None if risk.reaches((fund,)) else ()})
        if isinstance(risk, LifeAssumptionRisk)
        else risk
        for name, risk in market.risks.items()
    }


def _state_of(fund: str, state: State) -> State:
    prefix = f"{fund}."
    return {name.removeprefix(prefix): values for name, values in state.items() if name.startswith(prefix)}


def _prefixed(fund: str, figures: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{fund}.{name}": values for name, values in figures.items()}


def _total(amounts: Iterable[Array | float]) -> Array | float:
    """Plain zeros stay plain, which lets a valuation skip the years in which nothing is paid."""
    return reduce(add, [amount for amount in amounts if isinstance(amount, np.ndarray) or amount] or [0.0])
