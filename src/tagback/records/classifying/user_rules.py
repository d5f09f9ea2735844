"""The kinds of event that the user has given to labels, in the option `events`."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from tagback.errors import InputError, listing
from tagback.records.classifying.row_kinds import RowKinds
from tagback.records.kinds import TAGGED
from tagback.records.reading.input_table import ANY_OTHER, InputTable, no_such_column
from tagback.tables.labels import cell_key
from tagback.tables.text import shown


class UserRules:
    """The option `events`, and the labels that it has met in each column so far."""

    def __init__(self, rules: Mapping[str, Mapping[str, str]]) -> None:
        self.rules = rules  # for each column, the kind for each label
        self._labels_found: dict[str, set[str]] = {}

    def apply(self, input_table: InputTable, kinds: RowKinds, columns: Collection[int] | None = None) -> None:
        """Decide the rows that have the user's labels, in any of the table's columns, or only in these."""
        for name, kind_by_label in self.rules.items():
            position = input_table.find(name)
            if position is None or (columns is not None and position not in columns):
                continue
            input_table.mark_used(position)
            words = input_table.words(position)
            labels = [cell_key(word, name) for word in words.distinct]
            labels = [ANY_OTHER if label and label not in kind_by_label else label for label in labels]
            self._labels_found.setdefault(name, set()).update(labels)
            for kind in set(kind_by_label.values()):
                rows = words.per_row([kind_by_label.get(label) == kind for label in labels])
                kinds.set_by_user |= kinds.decide(rows, kind)

    def names_taggings(self, input_table: InputTable, position: int) -> bool:
        """Whether the user has said of some label in this column that it marks a tagging."""
        return any(
            TAGGED in kind_by_label.values() and input_table.find(name) == position
            for name, kind_by_label in self.rules.items()
        )

    def notes(self, input_tables: Sequence[InputTable]) -> Iterator[str]:
        """Notes on labels that no cell holds. Refuses a rule that had no effect."""
        for name, kind_by_label in self.rules.items():
            if name not in self._labels_found:
                raise no_such_column(f"events {name}", name, input_tables)
            absent = [shown(label) for label in kind_by_label if label not in self._labels_found[name]]
            if len(absent) == len(kind_by_label):
                raise InputError(f"events {name}: would have no effect, because no cell holds {listing(absent)}.")
            if absent:
                yield f"events {name}: no cell holds {listing(absent)}."
