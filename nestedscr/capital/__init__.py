"""From the simulated SCR to the solvency position: standard formula, risk margin and balance sheet."""
