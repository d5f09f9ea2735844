"""How results are shown: on a terminal, in plots and as pages. `result.py` gives these views to the public results."""
