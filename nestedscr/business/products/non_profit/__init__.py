"""A non-profit fund: annuities, term assurances and endowments."""
