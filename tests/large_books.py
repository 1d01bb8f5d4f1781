"""Books that are worth grouping, and one that groups badly."""

import numpy as np

from tests.book_cases import ANNUITY, SAVINGS, annuity_book, cohort_book
from tests.cases import black_scholes, vasicek
from tests.fund_cases import NON_PROFIT, WITH_PROFITS, random_cohorts

PLAIN_MARKET = {"rates": vasicek(0.03, 0.2, 0.03, 0.01), "equity": black_scholes(0.06, 0.22)}
DYNAMIC = {
    "lapses": {"base": 0.04, "slope": 1.5, "floor": 0.01, "cap": 0.1},
    "death": {"ratchet": True, "level": 1},
}


def annuities(size, longest=30):
    """In force and with dynamic lapses, so that each has its own state."""
    return ANNUITY | DYNAMIC | {"cash": 2e5 * size, "policies": annuity_book(size, True, longest)}


def savings(size, longest=30):
    return SAVINGS | {"policies": cohort_book(size, longest=longest)}


def with_profits(size, longest=30):
    policies = random_cohorts(np.random.default_rng(1), size, 950, longest)
    return WITH_PROFITS | {"term": longest, "policies": policies}


def non_profit(copies):
    """Each kind of policy so many times, on other ages and amounts."""
    random = np.random.default_rng(2)
    policies = [
        policy
        | {"age": policy["age"] + int(random.integers(-9, 9)), "count": policy["count"] / copies}
        | {"amount": policy["amount"] * random.uniform(0.5, 1.5)}
        for policy in NON_PROFIT["policies"]
        for _ in range(copies)
    ]
    return NON_PROFIT | {"policies": policies}


def lumpy_annuities(grouping, size=60):
    """Four policies hold two thirds of the premiums, with guarantees far into the money and far out of it."""
    random = np.random.default_rng(3)
    premiums = np.append(np.full(4, size / 2), random.uniform(0.5, 1.5, size - 4))
    growths = np.append([0.55, 0.8, 1.25, 1.9], np.exp(random.uniform(-0.7, 0.7, size - 4)))
    policies = [
        {
            "age": int(random.integers(45, 85)),
            "term": 3 + 2 * (number % 2),
            "premium": premium,
            "account": account,
        }
        for number, (premium, account) in enumerate(
            zip(premiums.tolist(), (premiums * growths).tolist(), strict=True)
        )
    ]
    own = {"cash": size, "fund": {"equity": 0.8, "cash": 0.2}, "policies": policies, "grouping": grouping}
    return ANNUITY | DYNAMIC | own
