"""The kind of each row of a table, as far as it has been decided."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.records.kinds import UNDECIDED
from tagback.study.set_aside import Caution
from tagback.tables.text import Cells


class RowWarning(NamedTuple):
    """A warning about the kind of some rows. It is dropped if the filters remove them all."""

    rows: Mask
    caution: Caution


@dataclass
class RowKinds:
    """The kind of each row, which rows the user's own rules decided, and the warnings about doubtful ones.

    A release may also get a fault, such as "no tag number", in place of a kind. That becomes its reason.
    """

    values: Cells
    set_by_user: Mask
    warnings: list[RowWarning] = field(default_factory=list)

    @classmethod
    def all_undecided(cls, size: int) -> "RowKinds":
        return cls(np.full(size, UNDECIDED, object), np.zeros(size, bool))

    @property
    def undecided(self) -> Mask:
        return np.asarray(self.values == UNDECIDED)

    def are(self, *kinds: str) -> Mask:
        """Whether each row is of one of these kinds."""
        codes, distinct = pd.factorize(self.values)
        return np.isin(distinct, kinds)[codes]

    def decide(self, rows: Mask, kind: str) -> Mask:
        """Give this kind to those of the rows that are still undecided, and return them."""
        if rows.any():
            rows = rows & self.undecided
            self.values[rows] = kind
        return rows

    def overrule(self, rows: Mask, kind: str) -> None:
        """Give this kind to all these rows, whatever they had."""
        self.values[rows] = kind

    def reopen(self, rows: Mask) -> None:
        """Let a later rule decide these rows anew."""
        self.values[rows] = UNDECIDED

    def warn(self, rows: Mask, message: str, advice: str) -> None:
        if rows.any():
            self.warnings.append(RowWarning(rows, Caution("kind_of_event", message, advice)))

    def subset(self, rows: Ints | slice) -> "RowKinds":
        warnings = [RowWarning(warning.rows[rows], warning.caution) for warning in self.warnings]
        return RowKinds(self.values[rows].copy(), self.set_by_user[rows].copy(), warnings)
