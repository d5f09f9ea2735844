"""Stage 2: the options of `tabulate`. Each module checks one of them, and applies it when a later stage asks."""
