"""Choosing among programmes: on a grid, or by allocating the fish."""
