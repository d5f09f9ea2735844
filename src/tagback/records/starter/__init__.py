"""The study file that a tabulation writes for the user to start from."""
