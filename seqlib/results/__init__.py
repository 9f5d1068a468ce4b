"""A rule along one sample: following it through the data, and the `Result`."""
