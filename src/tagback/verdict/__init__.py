"""The verdict: whether a fit can be trusted, in plain words on what is wrong, where, and what to do next.

Each `about_...` function checks one thing and yields a `Finding` for each fault that it sees. They run in three stages:

1. On the data alone: tables.py and account.py.
2. On a model that is not yet fitted: before_fit.py.
3. On a fit: after_fit.py, records.py for tests against the single recaptures, and assumptions.py for sensitivity.

settings.py and remedy.py word the lines that a finding tells the user to write in the study file.
"""
