"""Trials from records to verdict: whole programmes drawn at random, lived fish by fish, and judged as a user sees them.

`programme` draws the truth, `fish` lives it, and `paperwork` writes what an agency would have on file. None of the
three uses tagback, or any time step. `analyst` writes the study, and `judge` fits it.
"""
