"""Lower bounds, calibration and planning."""
