# A participating life contract: the base case of Bauer, Reuss and Singer (2012).
# German market data of June 2008. Numbers may be typed as 0.035 or 3.5%, and as 1e5 or 100_000.
seed: 1                     # the same seed gives the same result
level: 99.5%                # the SCR is the one-year loss that is exceeded once in 200 years
confidence: 95%             # of the interval around the SCR

market:
  rates:
    model: vasicek          # or flat, hull_white, g2, cir
    initial: 4.19%          # today's short rate
    speed: 0.1449           # of its pull toward the mean
    mean: 3.64%             # in the real world
    volatility: 0.6%
    price_of_risk: -0.5061  # raises the mean under which cash flows are valued
  equity:                   # the insurer's assets
    model: black_scholes    # or merton
    drift: 4.25%            # in the real world
    volatility: 4.28%
  correlation: -0.0597      # of the assets with the short rate

business:
  model: participating      # or variable_annuity, savings_fund, written_put, python
  account: 10_000           # the policyholders' account today
  reserve_quota: 10%        # assets exceed the account by this share
  term: 10                  # years
  guarantee: 3.5%           # the least yearly interest on the account
  participation: 90%        # the policyholders' share of book earnings
  book_share: 50%           # the share of market earnings that is booked
  bonus: {rule: minimum}

estimators:
  - method: auto            # chooses the valuation and all sizes itself
    # tolerance: 0.25%      # the standard error to reach, as a share of the SCR. This is the default
    # budget: 1e6           # or a number of paths to spend
