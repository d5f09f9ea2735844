"""Warnings about what may be wrong with the records, each with advice on what to do."""
