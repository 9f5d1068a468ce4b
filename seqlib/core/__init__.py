"""What all procedures share: input checks, moments, the base class, results, the simulator."""
