"""Minimisation and curvature for batches of data sets. Nothing here knows about fish."""
