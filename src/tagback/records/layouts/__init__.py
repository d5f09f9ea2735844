"""The ways in which programmes lay out their records, each read into rows of releases and rows of recaptures.

There are three: `two_tables.py`, `joined_table.py` and `event_table.py`. `choose.py` tells which one is given.
"""
