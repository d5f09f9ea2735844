"""The results on a terminal, on a page and in plots."""
