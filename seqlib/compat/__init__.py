"""What exists only so that files, pickles and notebooks of earlier releases keep working."""
