"""A day's market quotes: files of keyed quotes, and tables of options' volatilities."""
