"""The reporting templates of the standard formula, with the codes of EIOPA's data model 2.8.2."""
