"""Joins a market to a business: outer scenarios, inner valuation, blocks and executors."""
