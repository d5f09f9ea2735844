"""Newton's method with bounds, Laplace's approximation, and batched linear algebra. Nothing here knows about fish."""
