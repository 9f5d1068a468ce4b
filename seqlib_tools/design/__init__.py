"""Problems, tuning and calibration, and lower bounds."""
