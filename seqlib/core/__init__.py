"""The vocabulary: argument checks, observations, moments, problems, and what a rule is."""
