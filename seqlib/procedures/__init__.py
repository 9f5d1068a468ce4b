"""`Procedure`; the classical tests and ours, a module each; and the adapter."""
