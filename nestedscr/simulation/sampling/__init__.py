"""Which paths are drawn, and the random numbers that drive them."""
