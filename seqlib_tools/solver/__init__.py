"""The rule of least ASN by backward induction on a grid, and a lower bound on every rule's ASN.

Begin with `induction`, which states the problem. `state_grid` has the states and their
distributions.
"""
