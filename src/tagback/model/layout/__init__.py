"""Which groups of fish are followed through which time steps, and in which cells their returns are counted."""
