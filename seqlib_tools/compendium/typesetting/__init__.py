"""How tables, formulas and figures are set, as text, as HTML and for print."""
