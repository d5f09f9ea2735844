"""Deciding which kind of event each row is: a tagging, a harvest, a recapture by the crew, an empty line and so on.

`classify.py` runs the rules in their order: the user's own (`user_rules.py`), then `by_words.py`, `by_flags.py`,
`by_blanks.py` and `crew_recaptures.py`. The first rule that applies to a row decides. A row whose kind is only guessed
counts neither as a release nor as a return, and draws a warning that says how to settle it.
"""
