"""The Solvency II capital requirement by nested simulation."""
