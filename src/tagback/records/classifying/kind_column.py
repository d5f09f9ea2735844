"""A column from which the kinds of some rows are decided, and the warnings that quote it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tagback.arrays import Mask
from tagback.errors import listing
from tagback.records.classifying.row_kinds import RowKinds
from tagback.records.classifying.user_rules import UserRules
from tagback.records.kinds import EMPTY, EVENT_CHOICES, UNKNOWN_KIND
from tagback.records.reading.column_words import ColumnWords
from tagback.records.reading.event_words import MOST_DISTINCT_WORDS, meaning_of
from tagback.records.reading.headers import header_words, is_header_of_events
from tagback.records.reading.input_table import InputTable
from tagback.records.setting_text import event_setting
from tagback.tables.labels import cell_key
from tagback.tables.text import shown

ABOUT_METHOD = re.compile(r"(?!.*(length|weight|bait|lure|tag type)).*(method|gear|how|source|type|\bby\b|cause|who)")
CHOICE_FOR_KIND = {kind: choice for choice, kind in EVENT_CHOICES.items()}


class KindColumn(NamedTuple):
    """A column that says something about the kind of each row. Deciding a row through it marks the column as used."""

    input_table: InputTable
    position: int
    meanings: Sequence[str] = ()  # of each distinct word, if they are read as words for events; "" if not known

    @property
    def words(self) -> ColumnWords:
        return self.input_table.words(self.position)

    @property
    def header(self) -> str:
        return self.input_table.headers[self.position]

    @property
    def has_role(self) -> bool:
        return self.position in self.input_table.roles

    @property
    def is_event_column(self) -> bool:
        """Whether its header is one such as "event", which says that it names the kind of each row."""
        return is_header_of_events(self.header)

    @property
    def describes_method(self) -> bool:
        """Whether its header says that it tells how a fish was met, as "gear" and "event" do."""
        return self.is_event_column or bool(ABOUT_METHOD.match(header_words(self.header)))

    @property
    def has_unknown_word(self) -> Mask:
        """The rows that are not blank, and whose word has no known meaning."""
        pairs = zip(self.words.distinct, self.meanings, strict=True)
        return self.words.per_row([bool(word) and not meaning for word, meaning in pairs])

    def mentions(self, *meanings: str) -> bool:
        """Whether any of its words has one of these meanings."""
        return any(meaning in meanings for meaning in self.meanings)

    def rows_meaning(self, *meanings: str) -> Mask:
        return self.words.per_row([meaning in meanings for meaning in self.meanings])

    def decide(self, kinds: RowKinds, rows: Mask, kind: str) -> Mask:
        """Give this kind to those of the rows that are still undecided, and return them."""
        decided = kinds.decide(rows, kind)
        if decided.any():
            self.input_table.mark_used(self.position)
        return decided

    def guess(self, kinds: RowKinds, rows: Mask, kind: str, otherwise: str, because: str = "") -> None:
        """Decide the rows as a kind that is not counted, and warn of it.

        `otherwise` is the advice in case the guess is wrong, and `because` a sentence on the grounds for it.
        """
        guessed = self.decide(kinds, rows, kind)
        if guessed.any():
            taken_as = "empty lines" if kind == EMPTY else f"fish {kind}"
            kinds.warn(
                guessed,
                f"{self._describe(guessed)} are taken as {taken_as}, and left out. {because}".strip(),
                f"If they are, say so with {self._setting(guessed, CHOICE_FOR_KIND[kind])}. {otherwise}",
            )

    def warn_of_possible_kind(self, kinds: RowKinds, rows: Mask, kind: str) -> None:
        """Warn that these rows may be of this kind, but leave them as returns."""
        rows = rows & ~kinds.set_by_user
        if rows.any():
            kinds.warn(
                rows,
                f"{self._describe(rows)} count as fishers' catches. If they are fish {kind}, they say nothing of "
                "fishing.",
                f"If fishers reported them, write {self._setting(rows, 'returned')}.",
            )

    def leave_out_unknown_words(self, kinds: RowKinds, among: Mask | bool = True) -> None:
        """Decide the rows with an unknown word as `UNKNOWN_KIND`, and ask what it means."""
        rows = self.decide(kinds, self.has_unknown_word & among, UNKNOWN_KIND)
        if rows.any():
            kinds.warn(
                rows,
                f"{self._describe(rows)} are left out, because it is not known what kind of event they are.",
                f"Say what each such label means with {self._setting(rows, 'KIND')}, "
                f"where KIND is one of: {', '.join(EVENT_CHOICES)}.",
            )

    def _setting(self, rows: Mask, choice: str) -> str:
        """The setting that gives this choice of kind to the word in the first of these rows."""
        word = self.words.distinct[int(self.words.codes[np.argmax(rows)])]
        return event_setting(self.input_table.name_in_settings(self.position, word), word, choice)

    def _describe(self, rows: Mask) -> str:
        """These rows as the subject of a sentence."""
        words = listing(shown(word) if word else "nothing" for word in self.words.subset(rows).distinct)
        first_row = self.input_table.row_numbers[np.argmax(rows)]
        return (
            f"{self.input_table.name}: {rows.sum():,} rows with {words} under '{self.header}' "
            f"(the first is row {first_row})"
        )


def columns_with_event_words(
    input_table: InputTable,
    positions: Iterable[int],
    user_rules: UserRules,
    fate_codes: Mapping[str, str] | None = None,
) -> list[KindColumn]:
    """Those of these columns that hold a word for some kind of event, or one of the user's codes for a fate."""
    columns = []
    for position in positions:
        words = input_table.words(position).distinct
        if len(words) > MOST_DISTINCT_WORDS:
            continue
        if fate_codes and input_table.roles.get(position) == "fate":
            meanings = [fate_codes.get(cell_key(word)) or meaning_of(word) for word in words]
        else:
            meanings = [meaning_of(word) for word in words]
        if any(meanings) or user_rules.names_taggings(input_table, position):
            columns.append(KindColumn(input_table, position, meanings))
    return columns
