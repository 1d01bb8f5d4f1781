"""Least-squares Monte Carlo for a cash-flow model that lives in another system.

The other system values the scenarios, so this estimator takes arrays where the others take a simulation.
`sampling` makes scenarios, `ranged` holds the proxy that is fitted to their results, and `assessing` turns
it into an SCR with an error bar. The files that go back and forth are the business of `workflows/proxy`.
"""
