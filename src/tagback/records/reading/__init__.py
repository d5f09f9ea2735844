"""Reading the user's tables: a role for each column, and dates, tag numbers, measurements and labels from the cells.

A column gets its role from its header (`schemas.py`), or failing that from its cells (`date_columns.py`,
`tag_columns.py` and `fate_column.py`). Cells decide only where they leave no doubt, and a note then tells the user.
"""
