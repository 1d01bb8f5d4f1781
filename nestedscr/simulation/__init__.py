"""Joins a market to a business: outer scenarios, the stepping loop, the loss and its valuations."""
