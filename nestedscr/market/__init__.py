"""Curves, rate models, equity models and their calibration."""
