"""Confidence intervals: Wald's, the profile likelihood's and the bootstrap's, and the choice among them."""
