"""The options of `tabulate`. Each module checks one topic's options, and holds the code that applies them.

`options.py` gathers them all. The values of options are data, and nothing in them is run.
"""
