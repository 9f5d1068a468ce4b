"""The five papers, a module each: their equations, in their own order and letters."""
