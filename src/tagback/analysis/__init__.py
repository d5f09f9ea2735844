"""What a user asks of a study: check it, fit it, profile a value, compare fits."""
