"""A study's model: its layout, its parameters, the equations, and the likelihood."""
