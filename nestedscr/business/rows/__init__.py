"""Policies and holdings as columns, from a list or through the mapping of a user's own file."""
