"""Claims in users' copies of earlier notebooks whose figures a correction has since changed."""

# By the notebook's name. No notebook of today makes any of these claims in these words.
SUPERSEDED = {
    "optimal": {"the opening figures are right.", "even midway it is quicker than Schwarz's test."},
}
