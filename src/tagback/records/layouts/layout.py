"""What reading gives, whichever way the records are laid out."""

from dataclasses import dataclass, field

import numpy as np

from tagback.arrays import Ints
from tagback.records.classifying.event_rows import EventRows
from tagback.records.options.filters import Filter
from tagback.records.reading.input_table import no_such_column
from tagback.records.record_frame import NO_RELEASE
from tagback.study.index import first_true

ONE_FISH_A_ROW = "A row with a tag number is one fish."


@dataclass
class RecordLayout:
    """The rows of releases and of recaptures, classified but not yet linked, and how they were laid out."""

    releases: EventRows
    recaptures: EventRows
    is_one_table: bool = False
    is_counted: bool = False  # the releases are numbers of fish, and each recapture describes its own release
    # For a joined table only:
    release_in_row: Ints | None = None  # for each recapture; NO_RELEASE where its tag must tell
    columns_of_all_fish: set[int] = field(default_factory=set)  # those that are filled for the fish at large too

    def add_filter(self, rule: Filter, *, on_releases: bool) -> None:
        if on_releases:
            self.releases.add_filter(rule)
        elif rule.applies_to(self.recaptures.input_table, "recapture"):
            self.recaptures.add_filter(rule)
        else:
            raise no_such_column(rule.where, rule.column, [self.releases.input_table, self.recaptures.input_table])

    def release_in_row_of_returns(self) -> Ints:
        """`release_in_row` as it is once the rows that are neither releases nor returns have been taken out."""
        is_return = self.recaptures.is_release_or_return
        if self.release_in_row is None:
            return np.full(is_return.sum(), NO_RELEASE)
        is_release = self.releases.is_release_or_return
        positions = np.where(is_release, np.cumsum(is_release) - 1, NO_RELEASE)
        positions = np.append(positions, NO_RELEASE)  # which is where the index NO_RELEASE points
        return np.asarray(positions[self.release_in_row[is_return]])


def refuse_counts(rows: EventRows, role: str, advice: str) -> None:
    """Refuse a count other than 1 in the column with this role, where each row must be one fish."""
    if role not in rows.table.frame:
        return
    counts = rows.table.frame[role]
    row = first_true(counts != 1)
    if row is None:
        return
    if counts.isin([1, 2]).all():
        header = rows.input_table.headers[rows.input_table.position(role)]
        likely_role = "tags" if role == "released" else "tags_present"
        hint = rows.input_table.origin.hint(f"columns.{likely_role}={header}")
        advice += f" If '{header}' counts the tags on each fish, {hint}."
    raise rows.table.error(row, f"{role} must be 1 here, not {counts.iloc[row]:g}. {advice}")
