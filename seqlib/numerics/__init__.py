"""Mathematics that knows no procedure."""
