"""The two funds in plain NumPy, from a config's own keys: every bond and every policy is a row of its own.

Nothing is pooled and nothing is shared with the product, but for the market. Mortality is Makeham's.
"""

import numpy as np


def column(rows, key, default=0.0):
    return np.array([[default if row.get(key) is None else row[key]] for row in rows], float).reshape(-1, 1)


def positive(values):
    return np.maximum(values, 0.0)


def divided(amounts, bases):
    return np.where(bases > 0, amounts / np.where(bases > 0, bases, 1), 0.0)


def table_rates(mortality, ages):
    a, b, c = (mortality["makeham"][key] for key in "abc")
    return np.where(ages > 120, np.inf, 1 - np.exp(-a - b * c**ages * (c - 1) / np.log(c)))


def death_rates(mortality, ages, life):
    return np.minimum(table_rates(mortality, ages) * life.mortality_factor + life.extra_deaths, 1.0)


def price_index(inflation, market):
    return market.level(inflation) if isinstance(inflation, str) else (1 + inflation) ** market.year


class PlainPortfolio:
    def __init__(self, section, today, paths):
        ones, self.section = np.ones(paths), section
        bonds, self.others = [], []
        for holding in section["holdings"]:
            count = holding.get("count", 1)
            value = holding["market_value"] * count
            book = holding.get("book_value", holding["market_value"]) * count
            if holding["kind"] == "bond":
                bonds.append(holding | {"value": value, "book": book})
            else:
                self.others.append((holding.get("risk"), holding.get("currency"), value))
        self.credits = [(bond.get("risk"), bond.get("rating")) for bond in bonds]
        self.currencies = [bond.get("currency") for bond in bonds]
        self.left = np.array([bond["maturity"] for bond in bonds], int)
        self.nominal, self.coupon = column(bonds, "nominal", 1) * ones, column(bonds, "coupon") * ones
        self.coupon = self.coupon * self.nominal
        scale = column(bonds, "value") / self.bond_values(today)
        self.nominal, self.coupon, self.book = (
            self.nominal * scale,
            self.coupon * scale,
            column(bonds, "book") * ones,
        )
        self.bonds = column(bonds, "value").sum() * ones
        self.cash = sum(value for risk, _, value in self.others if risk is None) * ones
        indices = [holding for holding in section["holdings"] if holding["kind"] == "index"]
        names = {holding["risk"] for holding in indices} | set(section.get("target", ())) - {"bonds", "cash"}
        self.index, self.index_book = ({name: np.zeros(paths) for name in names} for _ in range(2))
        for holding in indices:
            count = holding.get("count", 1)
            self.index[holding["risk"]] += holding["market_value"] * count
            self.index_book[holding["risk"]] += holding.get("book_value", holding["market_value"]) * count
        todays = {
            name: value[0] / self.value[0] for name, value in (self.index | {"bonds": self.bonds}).items()
        }
        self.target = section.get("target", todays)

    @property
    def value(self):
        return self.cash + self.bonds + sum(self.index.values())

    @property
    def book_value(self):
        return self.cash + self.book.sum(axis=0) + sum(self.index_book.values())

    def rows_by_credit(self):
        rows = {}
        for row, credit in enumerate(self.credits):
            rows.setdefault(credit, []).append(row)
        return rows.items()

    def bond_values(self, market):
        values = np.zeros_like(self.nominal)
        for credit, rows in self.rows_by_credit():
            left = self.left[rows]
            prices = np.array([market.zero_bond(years, *credit) for years in range(1, left.max() + 1)])
            prices = prices.reshape(len(prices), -1)
            values[rows] = (
                self.nominal[rows] * prices[left - 1] + self.coupon[rows] * prices.cumsum(axis=0)[left - 1]
            )
        return values

    def earn(self, market):
        income = 0.0
        if market.year == 1:
            for row, currency in enumerate(self.currencies):
                if currency:
                    self.nominal[row] *= market.growth(currency)
                    self.coupon[row] *= market.growth(currency)
            for risk, currency, value in self.others:
                gain = value * (market.growth(currency) - 1) if currency else 0.0
                if risk:
                    self.index[risk] = self.index[risk] + gain
                else:
                    self.cash, income = self.cash + gain, income + gain
        opening_book = self.book.sum(axis=0)
        for (risk, rating), rows in self.rows_by_credit():
            if risk:
                for amounts in (self.nominal, self.coupon, self.book):
                    amounts[rows] *= market.survival(risk, rating)
        self.book = self.book + (self.nominal - self.book) / self.left[:, None]
        received = self.cash * (market.cash_growth - 1) + self.coupon.sum(axis=0)
        for name in self.index:
            grown = self.index[name] * market.growth(name)
            received = received + grown * self.section.get("income", {}).get(name, 0)
            self.index[name] = grown * (1 - self.section.get("income", {}).get(name, 0))
        income = income + received + self.book.sum(axis=0) - opening_book
        stays = self.left > 1
        self.cash = self.cash + received + self.nominal[~stays].sum(axis=0)
        self.credits = [credit for credit, is_left in zip(self.credits, stays, strict=True) if is_left]
        self.nominal, self.coupon, self.book = self.nominal[stays], self.coupon[stays], self.book[stays]
        self.left = self.left[stays] - 1
        self.bonds = self.bond_values(market).sum(axis=0)
        return income

    def rebalance(self, market, set_aside=0.0):
        total, index_gains = positive(self.value - set_aside), 0.0
        for name, value in self.index.items():
            wanted = self.target.get(name, 0) * total
            sold = divided(positive(value - wanted), value)
            index_gains = index_gains + sold * (value - self.index_book[name])
            self.index_book[name] = self.index_book[name] * (1 - sold) + positive(wanted - value)
            self.cash, self.index[name] = self.cash + value - wanted, wanted
        wanted = self.target.get("bonds", 0) * total
        sold, bought = divided(positive(self.bonds - wanted), self.bonds), positive(wanted - self.bonds)
        bond_gains = sold * (self.bonds - self.book.sum(axis=0))
        new = self.section.get("new_bonds", {})
        term, credit = new.get("term", 10), (new.get("risk"), new.get("rating"))
        prices = [market.zero_bond(years, *credit) for years in range(1, term + 1)]
        self.nominal = np.vstack([self.nominal * (1 - sold), bought])
        self.coupon = np.vstack([self.coupon * (1 - sold), bought * (1 - prices[-1]) / sum(prices)])
        self.book = np.vstack([self.book * (1 - sold), bought])
        self.left, self.credits = np.append(self.left, term), [*self.credits, credit]
        self.cash, self.bonds = self.cash + self.bonds - wanted, wanted
        return bond_gains, index_gains

    def realise(self, wanted):
        gains = {name: positive(self.index[name] - self.index_book[name]) for name in self.index}
        available = sum(gains.values(), 0 * wanted)
        realised = np.clip(wanted, 0, available)
        for name, gain in gains.items():
            self.index_book[name] = self.index_book[name] + gain * divided(realised, available)
        return realised


class PlainWithProfits:
    def __init__(self, section, today, paths):
        self.keys, self.policies, ones = section, section["policies"], np.ones(paths)
        self.assets = PlainPortfolio(section["assets"], today, paths)
        self.term = section.get("term") or max(policy["term"] for policy in self.policies)
        self.last_year = np.minimum(column(self.policies, "term", self.term), self.term)
        self.count = column(self.policies, "count", 1) * ones
        self.account = self.shadow = self.count * column(self.policies, "account")
        usual = section.get("last_credited", self.market_rate(today))
        self.credited = column(self.policies, "last_credited", usual) * ones
        self.reserve = {age: part * ones for age, part in enumerate(section.get("profit_reserve", ()), 1)}
        self.capitalisation, self.provision = (
            section.get("capitalisation_reserve"),
            section.get("loss_provision"),
        )
        self.debit = 0.0
        self.guarantee_term = column(self.policies, "guarantee_term", section.get("guarantee_term", np.inf))
        self.fixed = {key: column(self.policies, key) for key in ("age", "guarantee", "premium", "duration")}
        self.own_lapses = column(self.policies, "lapse_rate", np.nan)

    def market_rate(self, market):
        keys = self.keys.get("market_rate", {})
        years = keys.get("maturity", 10)
        return market.zero_bond(years) ** (-1 / years) - 1 + keys.get("spread", 0)

    def lapse_rates(self, market, expected):
        lapses = self.keys.get("lapses", {})
        table = lapses.get("base", 0)
        table = table if isinstance(table, dict) else {0: table}
        base = np.full_like(self.own_lapses, table[min(table)])
        for start in sorted(table):
            base[self.fixed["duration"] + market.year - 1 >= start] = table[start]
        rates = np.where(np.isnan(self.own_lapses), base, self.own_lapses) * market.life.lapse_factor
        if points := sorted(lapses.get("dynamic", {}).items()):
            rates = rates + np.interp(self.credited - expected, *zip(*points, strict=True))
        can_lapse = ("lapses" in self.keys) | (self.own_lapses > 0)
        return 1 - (1 - np.clip(rates, 0, 1)) * (1 - can_lapse * market.life.mass_lapse)

    def step(self, market):
        """The flows of the year, by name."""
        t, assets, life, L = market.year, self.assets, market.life, self.account

        def key(name):
            return self.keys.get(name, 0)

        reserve = sum(self.reserve.values())
        a = np.minimum((L.sum(axis=0) + reserve) / assets.book_value, 1)
        income = assets.earn(market)
        m = self.market_rate(market)

        g = np.where(t <= self.guarantee_term, self.fixed["guarantee"], 0.0)
        q = death_rates(self.keys["mortality"], self.fixed["age"] + t - 1, life)
        w = self.lapse_rates(market, m)
        stays = (1 - q) * (1 - w)
        s = stays * (1 - self.keys.get("lapses", {}).get("partial", 0))
        surrendered = 1 - q - s
        leavers_rate = np.maximum(key("leavers_share") * self.credited, g) if key("leavers_share") else g
        paid_share = q + surrendered * (1 - key("surrender_charge"))
        benefits = L * (1 + leavers_rate) * paid_share
        discretionary = (benefits - self.shadow * (1 + g) * paid_share).sum(axis=0)
        interest = (L * (s * g + (1 - s) * leavers_rate)).sum(axis=0)

        per_policy = key("policy_expenses") * self.count * price_index(key("expense_inflation"), market)
        expenses = (key("expenses") * L + per_policy) * life.expense_factor + key("commissions") * L
        self.count = self.count * stays
        premiums = self.count * self.fixed["premium"] * (t < self.last_year)
        charges = (
            key("premium_charge") * premiums + key("surrender_charge") * L * (1 + leavers_rate) * surrendered
        )
        self.account = s * L * (1 + g) + premiums * (1 - key("premium_charge"))
        self.shadow = s * self.shadow * (1 + g) + premiums * (1 - key("premium_charge"))
        by_policy = benefits + expenses - premiums
        expenses, premiums, charges = expenses.sum(axis=0), premiums.sum(axis=0), charges.sum(axis=0)
        assets.cash = assets.cash - by_policy.sum(axis=0)

        matures = self.last_year == t
        bond_gains, index_gains = assets.rebalance(
            market, (self.account * matures).sum(axis=0) * (t < self.term)
        )
        if self.capitalisation is not None:
            total = self.capitalisation + bond_gains
            self.capitalisation, bond_gains = positive(total), np.minimum(total, 0)
        income = income + bond_gains + index_gains
        if self.provision is not None:
            losses = positive(sum(assets.index_book.values()) - sum(assets.index.values()))
            provision = np.minimum(self.provision + losses / 3, losses)
            income, self.provision = income - (provision - self.provision), provision

        wants = s * L * positive(key("smoothing") * self.credited + (1 - key("smoothing")) * m - g)
        wanted, fees = wants.sum(axis=0), key("fee") * L.sum(axis=0)

        def owed_by(income):
            contract = key("profit_share") * a * income - fees - interest
            if not (law := self.keys.get("legal_minimum")):
                return contract, 0.0
            result = fees + charges - expenses
            legal = law["financial"] * a * income + np.minimum(result, law["technical"] * result)
            legal = legal - fees - interest - self.debit
            return np.maximum(contract, legal), positive(-legal)

        income = income + assets.realise(
            divided(positive(wanted - reserve) - owed_by(income)[0], key("profit_share") * a)
        )
        owed, self.debit = owed_by(income)

        self.reserve[0] = positive(owed)
        due = sum(part for age, part in self.reserve.items() if age >= self.keys.get("reserve_years", 8))
        staying = (s * L).sum(axis=0)
        bonus = left = np.maximum(np.minimum(wanted, reserve + positive(owed)), due) * (staying > 0)
        for age in sorted(self.reserve, reverse=True):
            taken = np.minimum(left, self.reserve[age])
            self.reserve[age], left = self.reserve[age] - taken, left - taken
        self.reserve = {age + 1: part for age, part in self.reserve.items()}
        bonuses = wants * divided(np.minimum(bonus, wanted), wanted) + s * L * divided(
            positive(bonus - wanted), staying
        )
        self.account, self.credited = self.account + bonuses, g + divided(bonuses, s * L)

        by_policy = by_policy + self.account * matures
        maturities, final = (self.account * matures).sum(axis=0), 0.0
        discretionary = discretionary + maturities - (self.shadow * matures).sum(axis=0)
        self.account, self.shadow, self.count = (
            rows * ~matures for rows in (self.account, self.shadow, self.count)
        )
        if t == self.term:
            final = sum(self.reserve.values()) + key("profit_share") * a * positive(
                assets.value - assets.book_value
            )
        shareholders = income - interest - positive(owed) - expenses + charges
        assets.cash = assets.cash - maturities - final - shareholders
        return {
            "policyholders": by_policy.sum(axis=0) + final,
            "shareholders": shareholders,
            "assets": assets.value,
            "book_value": assets.book_value,
            "discretionary_benefits": discretionary + final,
            "expenses": expenses,
            "premiums": premiums,
            **({} if t == self.term else {"by_policy": by_policy}),
        }


class PlainNonProfit:
    def __init__(self, section, today, paths):
        self.keys, self.policies = section, section["policies"]
        self.assets = PlainPortfolio(section["assets"], today, paths)
        self.term = max(policy["term"] for policy in self.policies)
        self.first, self.second = np.ones((2, len(self.policies), paths))

    def step(self, market):
        t, life, mortality = market.year, market.life, self.keys["mortality"]
        self.assets.earn(market)
        by_policy, expenses, premiums = np.zeros((3, *self.first.shape))
        for row, policy in enumerate(self.policies):
            if t > policy["term"]:
                continue
            count, n, second = policy.get("count", 1), self.first[row].copy(), self.second[row].copy()
            q = death_rates(mortality, np.array(policy["age"] + t - 1), life)
            w = np.minimum(policy.get("lapse_rate", 0) * life.lapse_factor, 1)
            w = 1 - (1 - w) * (1 - life.mass_lapse) if policy.get("lapse_rate") else 0.0
            left = self.first[row] = n * (1 - q) * (1 - w)
            paid, served = left, n
            if policy.get("reversion"):
                self.second[row] *= 1 - death_rates(
                    mortality, np.array(policy["reversion_age"] + t - 1), life
                )
                paid, served = (
                    left + policy["reversion"] * (1 - left) * self.second[row],
                    n + (1 - n) * second,
                )
            if policy["kind"] == "annuity":
                benefits = (
                    paid * (t > policy.get("deferment", 0)) * price_index(policy.get("indexation", 0), market)
                )
            else:
                benefits = n * q + left * (policy["kind"] == "endowment" and t == policy["term"])
            benefits = benefits * policy["amount"] + n * (1 - q) * w * policy.get("surrender_value", 0)
            index = price_index(self.keys.get("expense_inflation", 0), market)
            expenses[row] = count * served * self.keys.get("policy_expenses", 0) * index * life.expense_factor
            is_due = t < policy["term"] and t <= policy.get("premium_term", t)
            premiums[row] = count * left * policy.get("premium", 0) * is_due
            by_policy[row] = count * benefits + expenses[row] - premiums[row]
        self.assets.cash = self.assets.cash - by_policy.sum(axis=0)
        if t < self.term:
            self.assets.rebalance(market)
        return {
            "policyholders": by_policy.sum(axis=0),
            "shareholders": 0.0,
            "assets": self.assets.value,
            "book_value": self.assets.book_value,
            "expenses": expenses.sum(axis=0),
            "premiums": premiums.sum(axis=0),
            "by_policy": by_policy,
        }


PLAIN = {"with_profits": PlainWithProfits, "non_profit": PlainNonProfit}
