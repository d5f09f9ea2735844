"""A design's results as plain tables, with their warnings."""
