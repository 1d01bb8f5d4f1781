"""A with-profit fund, kept at book value."""
