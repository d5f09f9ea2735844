"""Finding the release of each recapture by its tag number."""

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.records.reading.dates import AFTER_ALL_DAYS
from tagback.records.record_frame import DATE_COLUMNS, NO_RELEASE, RELEASE_DATE_COLUMNS, TAG_COLUMNS, in_use, set_aside
from tagback.tables.text import Cells

NO_TAG = -1  # in place of the code of a tag number


class TagIndex:
    """The releases, sorted by tag number and date. A number may be used again later, for another fish.

    Each tag number gets a code. A code and a day are packed into one *key*, so that a binary search finds the last
    release of a tag before a given day. Making the index sets aside the rows that repeat a release.
    """

    def __init__(self, releases: pd.DataFrame, recaptures: pd.DataFrame, distinct_fish: Mask) -> None:
        """`distinct_fish` are releases that are each another fish, even where the tag and the date are the same."""
        self._recaptures = recaptures
        tags = [records[column].to_numpy() for records in (releases, recaptures) for column in TAG_COLUMNS]
        codes, distinct = pd.factorize(np.concatenate([np.array([""], object), *tags]))
        release_cells = 2 * len(releases)
        first_unknown = codes[: release_cells + 1].max() + 1  # the blank and the released tags come first
        same_as, self._ambiguous = _match_without_leading_zeros(distinct, first_unknown)
        self._matched_without_zeros = int((same_as != np.arange(len(same_as))).sum())
        codes = same_as[codes[1:]] - 1  # so that the blank becomes NO_TAG
        # Each has a row for the first tags and a row for the second.
        self._released: Ints = codes[:release_cells].reshape(2, -1)
        self._reported: Ints = codes[release_cells:].reshape(2, -1)

        tag_a, tag_b = self._released
        slot, release = np.nonzero([tag_a != NO_TAG, (tag_b != NO_TAG) & (tag_b != tag_a)])
        keys = _key(self._released[slot, release], releases["_first_day"].to_numpy()[release])
        # Among rows with the same tag and date, a usable one comes first, and then the earliest in the table.
        order = np.lexsort([release, ~in_use(releases)[release], keys])
        keys, release = keys[order], release[order]
        is_new = np.diff(keys, prepend=-1) != 0
        self._keys = keys[is_new]
        self._release_of_key = release[is_new]

        # For each release, the one that it repeats, or else itself.
        self.original: Ints = np.arange(len(releases))
        self.original[release[~is_new]] = self._release_of_key[np.cumsum(is_new) - 1][~is_new]
        self.original[distinct_fish] = np.flatnonzero(distinct_fish)
        while (self.original[self.original] != self.original).any():
            self.original = self.original[self.original]
        set_aside(releases, self.original != np.arange(len(releases)), "repeated release")

    def link(self, release_in_row: Ints) -> Ints:
        """For each recapture, the position of its release, or `NO_RELEASE`. Those that cannot be linked are set aside.

        In a joined table the row is the link, and a recapture's tag numbers must only agree with it. Recaptures
        without a `release_in_row` are found by their tags.
        """
        by_tag = release_in_row == NO_RELEASE
        by_tag_a, by_tag_b = (self._latest_release(tags) for tags in self._reported)
        found_a, found_b = by_tag_a != NO_RELEASE, by_tag_b != NO_RELEASE
        has_number = (self._reported != NO_TAG).any(axis=0)
        set_aside(self._recaptures, by_tag & ~has_number, "no tag number")
        set_aside(self._recaptures, by_tag & ~found_a & ~found_b, "unknown tag")
        release = np.where(by_tag, np.where(found_a, by_tag_a, by_tag_b), self.original[release_in_row])

        tags_disagree = found_a & found_b & (by_tag_a != by_tag_b)
        both_numbered = has_number & (self._released[:, release] != NO_TAG).any(axis=0)
        row_disagrees = both_numbered & ~self._tags_reported(release).any(axis=0)
        set_aside(self._recaptures, np.where(by_tag, tags_disagree, row_disagrees), "tags of different fish")
        return release

    def add_tags_returned(self, release: Ints) -> None:
        """Add whether each of the fish's tags came back. A second number counts even if it was misread or not read."""
        has_number = self._reported != NO_TAG
        has_both = has_number.all(axis=0) & (self._reported[0] != self._reported[1])
        has_both |= has_number.any(axis=0) & self._recaptures["_tag_unread"].to_numpy()
        self._recaptures["_has_tag_a"], self._recaptures["_has_tag_b"] = self._tags_reported(release) | has_both

    def notes(self, table_name: str) -> list[str]:
        tags, days = np.divmod(self._keys, AFTER_ALL_DAYS)
        dated_tags = tags[days > 0]
        notes = []
        if reused := len(np.unique(dated_tags[1:][np.diff(dated_tags) == 0])):
            notes.append(
                f"{table_name}: {reused} tags were released more than once. A recapture goes to the last release "
                "before it."
            )
        zeros = "differ from a released tag only in leading zeros, which spreadsheets drop"
        if matched := self._matched_without_zeros:
            notes.append(f"{matched} reported tags {zeros}. Each fits just one tag, and is taken to be that one.")
        if self._ambiguous:
            notes.append(f"{self._ambiguous} unknown tags {zeros}, but each fits several. Store tag numbers as text.")
        return notes

    def _tags_reported(self, release: Ints) -> Mask:
        """Whether each recapture names the first tag of its release, and (in a second row) the second."""
        released = self._released[:, release]
        in_other_order = (self._reported[::-1] == released) & (released[0] != released[1])
        return np.asarray(((self._reported == released) | in_other_order) & (released != NO_TAG))

    def _latest_release(self, tags: Ints) -> Ints:
        """The last release of each tag before its recapture; else the tag's first, so that the fault can be named."""
        if not len(self._keys):
            return np.full(len(tags), NO_RELEASE)
        first_day = self._recaptures["_first_day"].to_numpy()
        last_day = self._recaptures["_last_day"].to_numpy()
        # A fish that is let go again on the day of its recapture must not be taken for its own release.
        latest_day = np.minimum(np.where(first_day == last_day, last_day - 1, last_day), AFTER_ALL_DAYS - 1)
        latest = np.searchsorted(self._keys, _key(tags, latest_day), "right") - 1
        earliest = np.minimum(np.searchsorted(self._keys, _key(tags, 0)), len(self._keys) - 1)
        undated = self._keys[earliest] % AFTER_ALL_DAYS == 0  # then it cannot be told which release is meant
        found = np.where(undated, earliest, np.maximum(latest, earliest))
        has_that_tag = (tags != NO_TAG) & (self._keys[found] // AFTER_ALL_DAYS == tags)
        return np.where(has_that_tag, self.original[self._release_of_key[found]], NO_RELEASE)


def _key(tags: Ints, days: Ints | int) -> Ints:
    return tags * AFTER_ALL_DAYS + days


def _match_without_leading_zeros(tags: Cells, first_unknown: int) -> tuple[Ints, int]:
    """The code of the released tag that each tag is, or else its own; and how many unknown tags could be several.

    `tags` are the blank, then the released tags, and from `first_unknown` on those that were only reported.
    """
    same_as = np.arange(len(tags))
    unknown = {code: tag.lstrip("0") for code, tag in enumerate(tags[first_unknown:], first_unknown) if tag.isdecimal()}
    if not unknown:
        return same_as, 0
    matches: dict[str, list[int]] = {number: [] for number in unknown.values()}
    for code, tag in enumerate(tags[1:first_unknown], 1):
        number = tag.lstrip("0")
        if number in matches:
            matches[number].append(code)
    for code, number in unknown.items():
        if len(matches[number]) == 1:
            same_as[code] = matches[number][0]
    return same_as, sum(len(matches[number]) > 1 for number in unknown.values())


def copy_from_release(recaptures: pd.DataFrame, releases: pd.DataFrame, release: Ints, groups: list[str]) -> None:
    """Give each recapture the date and the grouping columns of its release, whose position is in `release`."""
    own_release = releases.iloc[release].reset_index(drop=True)
    recaptures[RELEASE_DATE_COLUMNS] = own_release[DATE_COLUMNS]
    for name in groups:
        recaptures[name] = own_release[name]
    recaptures["_fish_id"] = release
    recaptures["_linked"] = release != NO_RELEASE
    set_aside(recaptures, ~in_use(own_release), "release set aside")
