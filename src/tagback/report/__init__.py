"""How results are shown.

Each kind of result is laid out once (`layouts/`) as a document (`document.py`), which `terminal.py` renders as text and
`page.py` as HTML. `result.py` gives these views to the public results.
"""
