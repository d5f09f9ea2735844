"""From a parameter's formula, fixed values and bounds to its value wherever the equations need it."""
