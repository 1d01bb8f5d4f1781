"""What to fit to what: the sections of a calibration config, one file for each kind of risk."""
