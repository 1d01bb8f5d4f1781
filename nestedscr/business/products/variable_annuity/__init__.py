"""Variable annuities: units of a fund, with guarantees that the insurer pays from its own cash."""
