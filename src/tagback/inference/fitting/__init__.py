"""From a model and its data to estimates and their standard errors."""
