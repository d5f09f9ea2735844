"""The labels of groups, fisheries and areas, each spelt in one way in all the tables."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from tagback.errors import listing
from tagback.records.reading.input_table import InputTable
from tagback.records.setting_text import recode_setting
from tagback.study.set_aside import Caution
from tagback.tables.labels import bare_key, cell_key, label_key, near_spellings, spellings
from tagback.tables.text import Cell, Cells, shown, text_key


class LabelSpellings:
    """The spelling chosen for each label so far, and all those that were met, for notes and warnings.

    They are kept apart by `name`, which is the same for columns that share their labels, such as "area".
    """

    def __init__(self, recodings: Mapping[str, Mapping[str, Cell]]) -> None:
        # A label that the user has written as a new one is meant as it stands.
        self._deliberate = {cell_key(new) for labels in recodings.values() for new in labels.values()}
        self._counts: dict[str, Counter[str]] = {}  # of the rows with each spelling
        self._chosen: dict[str, dict[str, str]] = {}  # the spelling for each `bare_key`
        self._headers: dict[tuple[str, str], str] = {}  # under which each spelling was first met

    def unify(self, name: str, labels: pd.Series, input_table: InputTable) -> Cells:
        """The labels in their chosen spellings, with "" for a blank. The series is named after its column's role."""
        header = input_table.headers[input_table.position(str(labels.name))]
        codes, distinct = pd.factorize(labels.to_numpy())
        counts = np.bincount(codes[codes >= 0], minlength=len(distinct))
        self._counts.setdefault(name, Counter()).update(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))
        chosen = self._chosen.setdefault(name, {})
        unified = []
        for label, spelling in spellings(distinct.tolist(), name).items():
            self._headers.setdefault((name, label), header)
            unified.append(chosen.setdefault(bare_key(label, name), spelling))
        return np.array([*unified, ""], object)[codes]  # a blank has the code -1

    def notes(self) -> Iterator[str]:
        """Notes on labels that were read as another spelling of the same thing, such as 01 as 1."""
        for name, counts in self._counts.items():
            changes = []
            for label in counts:
                chosen = self._chosen[name][bare_key(label, name)]
                if text_key(label) != text_key(chosen) and label_key(label, name) == label_key(chosen, name):
                    changes.append(f"{shown(label)} as {shown(chosen)}")
            if changes:
                yield f"{name}: read {listing(changes)}."

    def warnings(self) -> Iterator[Caution]:
        """Warnings of labels so like another that they are probably misspelt."""
        for name, counts in self._counts.items():
            pairs = [pair for pair in near_spellings(counts) if label_key(pair[0]) not in self._deliberate]
            if not pairs:
                continue
            similar = listing(f"{shown(rare)} is nearly {shown(common)}" for rare, common in pairs)
            rare, common = pairs[0]
            header = self._headers[name, rare]
            advice = f"To mend such a slip, write {recode_setting(header, rare, common)}."
            if bare_key(rare, name) != bare_key(common, name):
                advice += f" If it is right, write {recode_setting(header, rare, rare)}."
            yield Caution(
                "spelling",
                f"{name}: {similar}. Labels that differ in their letters are kept apart, and those that differ only "
                "in punctuation are read as one.",
                advice,
            )
