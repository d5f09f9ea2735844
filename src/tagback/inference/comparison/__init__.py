"""Rival models: ranking, testing and averaging them."""
