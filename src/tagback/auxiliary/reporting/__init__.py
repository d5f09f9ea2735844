"""The reporting rate, from each kind of side experiment."""
