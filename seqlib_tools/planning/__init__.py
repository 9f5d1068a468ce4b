"""`plan`, and the procedures that it offers."""
