"""What the insurer has sold, projected a year at a time."""
