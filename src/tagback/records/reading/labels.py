"""The labels of groups, fisheries and areas, each spelt in one way in all the tables."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from tagback.errors import listing
from tagback.records.reading.input_table import Export
from tagback.records.setting_text import recode_line
from tagback.study.set_aside import Caution
from tagback.tables.labels import bare_key, cell_key, label_key, near_spellings, spellings
from tagback.tables.text import Cell, Cells, shown, text_key


class Labels:
    def __init__(self, recodings: Mapping[str, Mapping[str, Cell]]) -> None:
        # A label that the user has written as a new one is meant as it stands.
        self._meant = {cell_key(new) for labels in recodings.values() for new in labels.values()}
        self._counts: dict[str, Counter[str]] = {}
        self._chosen: dict[str, dict[str, str]] = {}
        self._headers: dict[tuple[str, str], str] = {}

    def unified(self, name: str, labels: pd.Series, export: Export) -> Cells:
        """With "" for none. `name` is the same for columns that share their labels, such as the areas."""
        codes, distinct = pd.factorize(labels.to_numpy())
        header, chosen = export.headers[export.position(str(labels.name))], self._chosen.setdefault(name, {})
        counts = np.bincount(codes[codes >= 0], minlength=len(distinct))
        self._counts.setdefault(name, Counter()).update(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))
        spelt = []
        for label, usual in spellings(distinct.tolist(), name).items():
            self._headers.setdefault((name, label), header)
            spelt.append(chosen.setdefault(bare_key(label, name), usual))
        return np.array([*spelt, ""], object)[codes]

    def notes(self) -> Iterator[str]:
        for name, counts in self._counts.items():
            pairs = [(label, self._chosen[name][bare_key(label, name)]) for label in counts]
            alike = [
                (a, b) for a, b in pairs if text_key(a) != text_key(b) and label_key(a, name) == label_key(b, name)
            ]
            if alike:
                yield f"{name}: read {listing(f'{shown(label)} as {shown(usual)}' for label, usual in alike)}."

    def cautions(self) -> Iterator[Caution]:
        for name, counts in self._counts.items():
            pairs = [(rare, common) for rare, common in near_spellings(counts) if label_key(rare) not in self._meant]
            if pairs:
                rare, common = pairs[0]
                header, is_merged = self._headers[name, rare], bare_key(rare, name) == bare_key(common, name)
                apart = f" If it is right, write {recode_line(header, rare, rare)}."
                yield Caution(
                    "spelling",
                    f"{name}: {listing(f'{shown(a)} is nearly {shown(b)}' for a, b in pairs)}. Labels that differ in "
                    "their letters are kept apart, and those that differ only in punctuation are read as one.",
                    f"To mend such a slip, write {recode_line(header, rare, common)}.{'' if is_merged else apart}",
                )
