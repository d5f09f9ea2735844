"""Tag loss, from double tagging."""
