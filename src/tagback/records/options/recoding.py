"""The option `recode`, which replaces labels before anything else reads them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from tagback.errors import InputError, listing
from tagback.records.options.by_column import rules_by_column
from tagback.records.reading.input_table import InputTable, no_such_column
from tagback.tables.labels import cell_key, exact_key
from tagback.tables.text import Cell, shown, tidy


def parse_recodings(given: object) -> dict[str, dict[str, Cell]]:
    """For each column, the new label for each old one."""
    example = '{ gear = { trawl = "net", seine = "net" } }'
    recodings = {}
    for column, labels in rules_by_column(given, "recode", example).items():
        if not isinstance(labels, Mapping) or not labels or not all(map(pd.api.types.is_scalar, labels.values())):
            raise InputError(f"recode {column}: must give each old label its new one, as in recode = {example}.")
        recodings[column] = {exact_key(old): tidy(new) if cell_key(new) else "" for old, new in labels.items()}
        if len(recodings[column]) < len(labels):
            raise InputError(f"recode {column}: names a label twice; letter case makes no difference.")
    return recodings


class RecodedColumn(NamedTuple):
    """A column of one table that has been recoded."""

    input_table: InputTable
    position: int
    labels_found: set[str]  # the old labels that it held

    @property
    def is_used(self) -> bool:
        return self.position in self.input_table.roles or self.position in self.input_table.marked_used


class Recoding:
    """The user's recodings, and the columns that each has been applied to so far."""

    def __init__(self, rules: Mapping[str, Mapping[str, Cell]]) -> None:
        self.rules = rules
        self._recoded: dict[str, list[RecodedColumn]] = {name: [] for name in rules}

    def apply(self, input_table: InputTable, first_position: int = 0) -> None:
        """Recode the table's columns from this position on."""
        for name, new_labels in self.rules.items():
            position = input_table.find(name)
            if position is not None and position >= first_position:
                labels_found = input_table.recode(position, new_labels)
                self._recoded[name].append(RecodedColumn(input_table, position, labels_found))

    def notes(self, input_tables: Sequence[InputTable]) -> list[str]:
        """Notes on old labels that no cell holds. Refuses a rule that had no effect."""
        notes = []
        for name, columns in self._recoded.items():
            if not columns:
                raise no_such_column(f"recode {name}", name, input_tables)
            if not any(column.is_used for column in columns):
                input_table, position, _ = columns[-1]
                as_fishery = input_table.origin.hint(f"columns.fishery={input_table.headers[position]}")
                raise InputError(
                    f"recode {name}: would have no effect, because that column is not used. To group the releases "
                    f"by it, add --by (by in Python and in [records]). If it says who caught the fish, {as_fishery}."
                )
            labels_found = {label for column in columns if column.is_used for label in column.labels_found}
            absent = listing(shown(label) for label in self.rules[name] if label not in labels_found)
            if not labels_found:
                raise InputError(f"recode {name}: would have no effect, because no cell holds {absent}.")
            if absent:
                notes.append(f"recode {name}: no cell holds {absent}.")
        return notes
