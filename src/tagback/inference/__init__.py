"""From a model and its data to estimates, and to how far they can be trusted."""
