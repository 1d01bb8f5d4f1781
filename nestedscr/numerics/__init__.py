"""Random numbers, vector maths and moments."""
