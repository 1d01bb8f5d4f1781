"""A vendor's economic scenarios, from long or wide tables of any size."""
