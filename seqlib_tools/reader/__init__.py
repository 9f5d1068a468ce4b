"""The file reader, whose steps are listed in `reader`, and a few historical data sets."""
