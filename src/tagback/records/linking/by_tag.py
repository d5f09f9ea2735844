"""Which release each recapture belongs to."""

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.records.reading.dates import LAST_DAY
from tagback.records.record_frame import TAGS, in_use, set_aside
from tagback.study.unknown_fates import UNKNOWN
from tagback.tables import label_key
from tagback.tables.text import Cells

NONE = -1
WHEN = ["_first", "_last", "_year", "_period", "_time"]


class Register:
    """The releases by tag number. A number may be used again later, for another fish."""

    def __init__(self, releases: pd.DataFrame, recaptures: pd.DataFrame, distinct_fish: Mask) -> None:
        """`distinct_fish` are rows that are each another fish, even where the tag and the date are the same."""
        tags = [frame[name].to_numpy() for frame in (releases, recaptures) for name in TAGS]
        codes, distinct = pd.factorize(np.concatenate([np.array([""], object), *tags]))
        known = codes[: 2 * len(releases) + 1].max() + 1  # the released tags come first
        same, self._ambiguous = _despite_leading_zeros(distinct, known)
        self._respelt = int((same != np.arange(len(same))).sum())
        codes = same[codes[1:]] - 1  # so that no tag becomes NONE
        self.released: Ints = codes[: 2 * len(releases)].reshape(2, -1)
        self.reported: Ints = codes[2 * len(releases) :].reshape(2, -1)
        self.releases, self.recaptures = releases, recaptures

        first, second = self.released
        slot, fish = np.nonzero([first != NONE, (second != NONE) & (second != first)])
        keys = self.released[slot, fish] * LAST_DAY + releases["_first"].to_numpy()[fish]
        # Among rows with the same tag and date, a usable one comes first, and then the earliest in the table.
        order = np.lexsort([fish, ~in_use(releases)[fish], keys])
        keys, fish = keys[order], fish[order]
        new = np.diff(keys, prepend=-1) != 0
        self.keys, self.fish = keys[new], fish[new]
        self.original: Ints = np.arange(len(releases))
        self.original[fish[~new]] = self.fish[np.cumsum(new) - 1][~new]
        self.original[distinct_fish] = np.flatnonzero(distinct_fish)
        while (self.original[self.original] != self.original).any():
            self.original = self.original[self.original]
        set_aside(releases, self.original != np.arange(len(releases)), "repeated release")

    def notes(self, name: str) -> list[str]:
        dated = self.keys[self.keys % LAST_DAY > 0] // LAST_DAY
        reused = len(np.unique(dated[1:][np.diff(dated) == 0]))
        note = f"{name}: {reused} tags were released more than once. A recapture goes to the last release before it."
        zeros = "differ from a released tag only in leading zeros, which spreadsheets drop"
        matched = f"{self._respelt} reported tags {zeros}. Each fits just one tag, and is taken to be that one."
        unmatched = f"{self._ambiguous} unknown tags {zeros}, but each fits several. Store tag numbers as text."
        return [note] * bool(reused) + [matched] * bool(self._respelt) + [unmatched] * bool(self._ambiguous)

    def link(self, rows: Ints) -> Ints:
        """For each recapture, the position of its release, or NONE.

        In a joined table the row is the link, and a recapture's tag numbers must only agree with it. Those whose `rows`
        are NONE are found by their tags.
        """
        by_tag = rows == NONE
        a, b = (self._latest_release(tags) for tags in self.reported)
        set_aside(self.recaptures, by_tag & (self.reported == NONE).all(axis=0), "no tag number")
        set_aside(self.recaptures, by_tag & (a == NONE) & (b == NONE), "unknown tag")
        fish = np.where(by_tag, np.where(a == NONE, b, a), self.original[rows])
        both_numbered = (self.reported != NONE).any(axis=0) & (self.released[:, fish] != NONE).any(axis=0)
        disagree = np.where(by_tag, (a != NONE) & (b != NONE) & (a != b), both_numbered & ~self._seen(fish).any(axis=0))
        set_aside(self.recaptures, disagree, "tags of different fish")
        return fish

    def note_tags_seen(self, fish: Ints) -> None:
        """Add whether each of the fish's tags came back. A second number counts even if it was misread or not read."""
        seen = self._seen(fish)
        two = (self.reported != NONE).all(axis=0) & (self.reported[0] != self.reported[1])
        two |= (self.reported != NONE).any(axis=0) & self.recaptures["_unread"].to_numpy()
        self.recaptures["_a"], self.recaptures["_b"] = seen | two

    def _seen(self, fish: Ints) -> np.typing.NDArray[np.bool_]:
        own = self.released[:, fish]
        crossed = (self.reported[::-1] == own) & (own[0] != own[1])
        return np.asarray(((self.reported == own) | crossed) & (own != NONE))

    def _latest_release(self, tags: Ints) -> Ints:
        """Failing one before the recapture, the tag's first release, so that the fault can be named."""
        if not len(self.keys):
            return np.full(len(tags), NONE)
        first, last = self.recaptures["_first"].to_numpy(), self.recaptures["_last"].to_numpy()
        # A fish that is let go again on the day of its recapture must not be taken for its own release.
        before = np.searchsorted(self.keys, tags * LAST_DAY + np.minimum(last - (first == last), LAST_DAY - 1), "right")
        earliest = np.minimum(np.searchsorted(self.keys, tags * LAST_DAY), len(self.keys) - 1)
        undated = self.keys[earliest] % LAST_DAY == 0  # then it cannot be told which release is meant
        found = np.where(undated, earliest, np.maximum(before - 1, earliest))
        return np.where((tags != NONE) & (self.keys[found] // LAST_DAY == tags), self.original[self.fish[found]], NONE)


def _despite_leading_zeros(tags: Cells, known: int) -> tuple[Ints, int]:
    """Which tag each one is, if the first `known` were released; and how many others could be several of those."""
    same = np.arange(len(tags))
    unknown = {code: tag.lstrip("0") for code, tag in enumerate(tags[known:], known) if tag.isdecimal()}
    fits: dict[str, list[int]] = {number: [] for number in unknown.values()}
    for code, tag in enumerate(tags[1:known] if unknown else (), 1):
        if (number := tag.lstrip("0")) in fits:
            fits[number].append(code)
    for code, number in unknown.items():
        if len(fits[number]) == 1:
            same[code] = fits[number][0]
    return same, sum(len(fits[number]) > 1 for number in unknown.values())


def adopt_release(recaptures: pd.DataFrame, releases: pd.DataFrame, fish: Ints, traits: list[str]) -> None:
    """Give each recapture the date and the traits of its release."""
    own = releases.iloc[fish].reset_index(drop=True)
    recaptures[[f"_release{name}" for name in WHEN]] = own[WHEN]
    for name in traits:
        recaptures[name] = own[name]
    recaptures["_animal"], recaptures["_linked"] = fish, fish != NONE
    set_aside(recaptures, ~in_use(own), "release set aside")


def match_counted(
    recaptures: pd.DataFrame, own: pd.DataFrame, releases: pd.DataFrame, step: list[str], traits: list[str]
) -> None:
    """Where releases are only counted, `own` holds what each recapture says about its release."""
    keys = [*step, *traits]
    cells = releases[in_use(releases) & (releases["_fish"] > 0)][keys].drop_duplicates().reset_index(drop=True)
    found = pd.MultiIndex.from_frame(_comparable(cells)).get_indexer(pd.MultiIndex.from_frame(_comparable(own[keys])))
    set_aside(recaptures, ~in_use(own), "release with " + own["_reason"].to_numpy())
    set_aside(recaptures, found == NONE, "unknown release")
    recaptures[[f"_release{name}" for name in WHEN]] = own[WHEN]
    for name in traits:
        recaptures[name] = cells[name].iloc[found].reset_index(drop=True)
    recaptures["_linked"] = in_use(own) & (found != NONE)
    tag = recaptures["_tag"].where(recaptures["_tag"] != "", recaptures["_tag2"])
    same = pd.DataFrame({"tag": tag, "date": own["_first"]}).groupby(["tag", "date"]).ngroup()
    recaptures["_animal"] = np.where(tag == "", -1 - np.arange(len(tag)), same)
    unread = recaptures["_unread"] & (tag != "")
    recaptures["_a"], recaptures["_b"] = (recaptures["_tag"] != "") | unread, (recaptures["_tag2"] != "") | unread


def keep_first_reports(recaptures: pd.DataFrame) -> None:
    """A tag leaves the study when it is first reported. Among reports of one day, a complete one is preferred."""
    set_aside(recaptures, recaptures["_last"] < recaptures["_release_first"], "before release")
    reports = recaptures.loc[in_use(recaptures), ["_animal", "_first", "_gap", "_a", "_b"]]
    no_fate = recaptures.fate[reports.index] == UNKNOWN if "fate" in recaptures else False
    reports = reports.assign(_gap=2 * (reports["_gap"] != "") + no_fate).sort_values(["_first", "_gap"], kind="stable")
    # The two tags of one fish may be sent in apart.
    recaptures.loc[reports.index, ["_a", "_b"]] = reports.groupby(["_animal", "_first"])[["_a", "_b"]].transform("max")
    set_aside(recaptures, recaptures.index.isin(reports.index[reports.duplicated("_animal")]), "repeat report")
    set_aside(recaptures, recaptures["_gap"] != "", recaptures["_gap"].to_numpy())


def _comparable(cells: pd.DataFrame) -> pd.DataFrame:
    keys = {name: column.map({it: label_key(it) for it in column.unique()}) for name, column in cells.items()}
    return pd.DataFrame(keys)
