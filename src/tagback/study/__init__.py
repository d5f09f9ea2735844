"""A study file and its tables, turned into one validated Study."""
