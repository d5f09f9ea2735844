"""The components of the likelihood, one for each kind of data, and the priors."""
