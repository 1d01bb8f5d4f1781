"""The two books in plain NumPy, policy by policy, as their documentation states them.

They share no code with the product. Tests compare the two on the same paths, and benchmarks time them.
"""

import math

import numpy as np

from nestedscr.business.base import Flows


def makeham_rate(law, age):
    a, b, c = (law[key] for key in "abc")
    return np.where(age > 120, 1.0, 1 - np.exp(-a - b * c**age * (c - 1) / math.log(c)))


def bond_price(market, coupon, years):
    return coupon * sum(market.zero_bond(k) for k in range(1, years + 1)) + market.zero_bond(years)


def par_coupon(market, years):
    return (1 - market.zero_bond(years)) / sum(market.zero_bond(k) for k in range(1, years + 1))


class Plain:
    step_cost = 1

    def __init__(self, config):
        self.config = config
        self.age, self.terms, self.count = self.own("age"), self.own("term"), self.own("count", 1)
        self.term = self.curve_years = int(self.terms.max())

    def own(self, key, usual=None):
        return np.array([[policy.get(key, usual)] for policy in self.config["policies"]], dtype=float)

    def death_rate(self, age):
        return makeham_rate(self.config["mortality"]["makeham"], age)

    def step_in_detail(self, state, market, by_policy):
        return self.step(state, market)

    def list_members(self):
        return {}

    def with_grouped_book(self, apart=None):
        return None


class PlainAnnuity(Plain):
    def __init__(self, config):
        super().__init__(config)
        self.premium, self.duration = self.own("premium"), self.own("duration", 0)
        self.account = np.where(np.isnan(self.own("account")), self.premium, self.own("account"))
        self.fee = self.own("fee", config.get("fee", 0))
        self.lapse_rate = self.own("lapse_rate", config.get("lapses", {}).get("base", 0))
        self.withdrawal, self.for_life = (
            self.term_of("withdrawal", "rate"),
            self.term_of("withdrawal", "for_life"),
        )
        self.annuity_rate = self.term_of("income", "annuity_rate")
        self.guarantees = {
            name: [self.term_of(name, key) for key in ("level", "roll_up", "ratchet")]
            for name in ("death", "accumulation", "income")
        }
        self.has_guarantee = self.withdrawal + sum(terms[0] for terms in self.guarantees.values()) > 0

    def term_of(self, section, key):
        return self.own(f"{section}_{key}", self.config.get(section, {}).get(key, 0))

    def taken(self, years):
        share = self.withdrawal * (self.duration + years)
        return self.premium * np.where(self.for_life, share, np.minimum(share, 1))

    def guaranteed(self, name, year, taken, highest):
        level, roll_up, ratchet = self.guarantees[name]
        rolled_up = np.maximum(level * self.premium * (1 + roll_up) ** (self.duration + year) - taken, 0)
        return np.maximum(rolled_up, highest * ratchet * (level > 0))

    def start(self, market):
        cash = self.config.get("cash", 0)
        highest = np.maximum(self.account, self.premium - self.taken(0))
        coupons = {
            f"coupon {years}": par_coupon(market, years) for years in self.config["fund"].get("bonds", {})
        }
        policies = {"units": self.account[:, 0], "highest": highest[:, 0], "in_force": self.count[:, 0]}
        return {"assets": cash + np.sum(self.count * self.account), "cash": cash, **policies, **coupons}

    def fund_growth(self, state, market):
        fund = self.config["fund"]
        growth = fund.get("equity", 0) * market.equity_growth + fund.get("cash", 0) * market.cash_growth
        for years, weight in fund.get("bonds", {}).items():
            coupon = state[f"coupon {years}"]
            growth += weight * (coupon + bond_price(market, coupon, years - 1))
            state[f"coupon {years}"] = par_coupon(market, years)
        return growth

    def annuities(self, market, ending):
        values = np.zeros((ending.size, market.equity_growth.size))
        alive = 1.0 * ending
        for years in range(1, 122):
            alive = alive * (1 - self.death_rate(self.age + market.year + years - 1))
            values += alive * market.zero_bond(years)
        return values

    def lapse_rates(self, year, units, highest):
        lapses, taken = self.config.get("lapses", {}), self.taken(year)
        guarantee = (self.withdrawal > 0) * np.where(self.for_life, self.premium, self.premium - taken)
        for name in self.guarantees:
            guarantee = np.maximum(guarantee, self.guaranteed(name, year, taken, highest))
        slope = lapses.get("slope", 0) * self.has_guarantee
        rate = self.lapse_rate * (1 - slope * (guarantee / np.maximum(units, 1e-30) - 1))
        return np.clip(rate, lapses.get("floor", 0), lapses.get("cap", 1)) * (units > 0)

    def step(self, state, market):
        config, year, in_force, highest = self.config, market.year, state["in_force"], state["highest"]
        grown = state["units"] * self.fund_growth(state, market)
        per_policy = config.get("policy_expenses", 0) * (1 + config.get("expense_inflation", 0)) ** year
        costs = {"fees": -in_force * self.fee * grown}
        costs["expenses"] = in_force * (config.get("expenses", 0) * grown + per_policy)
        units = grown * (1 - self.fee)

        dying = in_force * self.death_rate(self.age + year - 1)
        guaranteed = self.guaranteed("death", year, self.taken(year - 1), highest)
        costs["death_guarantee"] = dying * np.maximum(guaranteed - units, 0)
        from_fund = dying * units - costs["fees"]
        in_force = in_force - dying

        if self.withdrawal.any():
            withdrawal = self.taken(year) - self.taken(year - 1)
            covered = np.minimum(units, withdrawal)
            costs["withdrawal_guarantee"] = in_force * (withdrawal - covered)
            from_fund += in_force * covered
            units, highest = units - covered, highest - withdrawal

        if self.lapse_rate.any() or "lapses" in config:
            lapsing = in_force * self.lapse_rates(year, units, highest)
            charges = np.array([*config.get("surrender_charges", []), *[0] * 300])
            costs["surrender_charges"] = -lapsing * units * charges[(self.duration + year - 1).astype(int)]
            from_fund += lapsing * units
            in_force = in_force - lapsing

        if (ending := self.terms == year).any():
            maturing = in_force * ending
            lump_sum = np.maximum(units, self.guaranteed("accumulation", year, self.taken(year), highest))
            costs["accumulation_guarantee"] = maturing * (lump_sum - units)
            if self.annuity_rate.any():
                income = self.guaranteed("income", year, self.taken(year), highest) * self.annuity_rate
                costs["income_guarantee"] = maturing * np.maximum(
                    income * self.annuities(market, ending) - lump_sum, 0
                )
            from_fund += maturing * units
            in_force = in_force - maturing

        by_policy = sum(costs.values())
        state["cash"] = state["cash"] * market.cash_growth - by_policy.sum(axis=0)
        state.update(units=units, in_force=in_force, highest=np.maximum(highest, units))
        state["assets"] = state["cash"] + (in_force * units).sum(axis=0)
        parts = {name: values.sum(axis=0) for name, values in (costs | {"units": from_fund}).items()}
        return Flows(sum(parts.values()), 0.0, parts, by_policy)


class PlainSavings(Plain):
    def __init__(self, config):
        super().__init__(config)
        self.floor = np.exp(self.own("guarantee"))
        self.profit_share = self.own("profit_share", config["profit_share"])
        self.lapse_rate = self.own("lapse_rate", config["lapses"]["base"])

    def start(self, market):
        assets, bond = self.config["assets"], self.config["assets"]["bond"]
        redemption = market.zero_bond(bond["term"])
        self.coupon = (bond["value"] / bond["nominal"] - redemption) / (
            bond_price(market, 1, bond["term"]) - redemption
        )
        accounts = (self.count * self.own("account"))[:, 0]
        held = {"equity": assets["equity"], "cash": assets["cash"], "nominal": bond["nominal"]}
        return {
            "assets": assets["equity"] + assets["cash"] + bond["value"],
            **held,
            "L": accounts,
            "M": accounts,
        }

    def lapse_rates(self, year, gap):
        lapses = self.config["lapses"]
        return self.lapse_rate + np.minimum(lapses["sensitivity"] * gap**2, lapses["cap"])

    def step(self, state, market):
        assets, lapses, year = self.config["assets"], self.config["lapses"], market.year
        term, nominal = assets["bond"]["term"], state["nominal"]
        equity = state["equity"] * market.equity_growth
        cash = state["cash"] * market.cash_growth + self.coupon * nominal
        if year % term == 0:
            cash, nominal = cash + nominal, 0 * nominal
        price = bond_price(market, self.coupon, term - year % term)
        with np.errstate(all="ignore"):
            earned = np.where(
                state["assets"] > 0, np.log((equity + cash + nominal * price) / state["assets"]), 0
            )
        share = np.maximum(state["M"] * (1 + self.profit_share * earned), state["L"] * self.floor)
        growth = self.floor + self.profit_share * (share / np.maximum(state["L"], 1e-300) - self.floor)
        gap = np.maximum(1 / market.zero_bond(1) - growth, 0)
        lapse = self.lapse_rates(year, gap)
        q, account = self.death_rate(self.age + year - 1), state["L"] * growth
        by_policy = account * np.where(self.terms == year, 1, q + (1 - q) * lapse * (1 - lapses["penalty"]))
        staying = (1 - q) * (1 - lapse) * (self.terms > year)

        due, saleable = by_policy.sum(axis=0), equity + nominal * price
        from_cash = np.minimum(cash, due)
        sold = np.minimum(due - from_cash, saleable)
        kept = 1 - sold / np.maximum(saleable, 1e-300)
        equity, nominal, cash = equity * kept, nominal * kept, cash - from_cash
        if year % term == 0:
            nominal, cash = np.maximum(cash - assets["cash"], 0) / price, np.minimum(cash, assets["cash"])
        state.update(equity=equity, cash=cash, nominal=nominal, L=account * staying, M=share * staying)
        state["assets"] = equity + cash + nominal * price
        return Flows(due, from_cash + sold - due, {}, by_policy)
