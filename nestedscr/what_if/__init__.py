"""The position after instant shocks: stress tests, sensitivities, reverse stress tests and monitoring."""
