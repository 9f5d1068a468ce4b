"""The file reader, checks of assumptions, and a few historical data sets."""
