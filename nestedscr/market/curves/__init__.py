"""Today's risk-free curve."""
