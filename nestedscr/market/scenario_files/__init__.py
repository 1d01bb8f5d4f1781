"""A vendor's scenarios in place of our own: a risk-neutral set to value on, or real-world outer scenarios."""
