"""Market models fitted to price histories, rate histories and curves."""
