"""Files as people save them, turned into clean DataFrames. Every command reads through here.

`read_table` takes a table through four stages:

1. `Origin` (source.py): the file or DataFrame, and the settings for reading it.
2. `CellGrid` (grid.py): all its cells, from a text file (delimited.py), a workbook or a DataFrame.
3. `Sheet` (sheet.py): the columns under the header row (headings.py), without titles or totals (non_data_rows.py).
4. `Table` (schema.py): those columns as years, counts, labels and so on (convert.py), as a `Schema` asks.

Whatever is guessed or passed over on the way gets a note, which is a sentence for the user.
"""

from tagback.tables.labels import bare_key, label_key
from tagback.tables.matrix import read_matrix
from tagback.tables.read import read_table
from tagback.tables.schema import Column, Schema, Source, Table
from tagback.tables.toml import read_toml
from tagback.tables.write import csv_bytes

__all__ = [
    "Column",
    "Schema",
    "Source",
    "Table",
    "bare_key",
    "csv_bytes",
    "label_key",
    "read_matrix",
    "read_table",
    "read_toml",
]
