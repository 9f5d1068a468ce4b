"""Race any procedures on the same simulated data."""
