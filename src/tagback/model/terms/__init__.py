"""The terms of the likelihood, one for each kind of data."""
