"""Files as people save them, turned into clean DataFrames. Every command reads through here."""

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
