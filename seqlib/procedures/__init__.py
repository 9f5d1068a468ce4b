"""`Procedure`, and the two classical tests that the papers rest on: the fixed one and Wald's."""
