"""Claims and values in users' copies of earlier notebooks that a correction has since changed."""

# By the notebook's name. No notebook of today makes any of these claims in these words.
SUPERSEDED = {
    "optimal": {"the opening figures are right.", "even midway it is quicker than Schwarz's test."},
}
# Those copies judge Choi's simulated Table 3 by these exact ASN of the test without resampling.
SUPERSEDED_VALUES = {
    "choi": (
        *(25.0686, 24.1205, 23.9243, 24.1921, 24.8343, 37.2196, 36.7005, 36.5345, 36.6284, 37.0026),
        *(28.6536, 13.5113, 11.9069, 12.0394, 12.9837, 18.8195, 17.6666, 17.6091, 18.2122, 19.2548),
    ),
}
