"""Warnings of rewards and lengths that the study does not use, though the chance of a return depends on them."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.records.linking.linked_records import LinkedRecords
from tagback.records.reading.schemas import length_header_keys
from tagback.records.record_frame import days_at_liberty, in_use
from tagback.records.thresholds import NEARLY_ALL
from tagback.study.chi_square import p_of_equal_shares
from tagback.study.set_aside import Caution
from tagback.study.terms import quoted
from tagback.tables.headings import header_key
from tagback.tables.text import text_key
from tagback.tables.toml_text import toml_line

FALSE_ALARMS = 0.002  # the level of the test of equal rates
LEAST_RATIO = 1.2  # of the highest rate of return to the lowest; a smaller one hardly matters
FEWEST_FISH = 30  # for a level to be compared
MOST_REWARDS = 10  # a column with more values holds something else
NO_LEVEL = -1
ABOUT_REWARD = re.compile(r"reward|bounty|récompense|recompensa|belohnung")


def unequal_return_rates(linked: LinkedRecords) -> Iterator[Caution]:
    if linked.came_back is None:
        return
    input_table = linked.release_input
    groups = set(map(header_key, linked.release_groups))
    length_keys = length_header_keys(bare=True)
    uses_reward = any(map(ABOUT_REWARD.search, groups))
    uses_length = linked.options.needs_lengths or not groups.isdisjoint(length_keys)
    for position in sorted({*input_table.unused, *input_table.marked_used}):
        header = input_table.headers[position]
        if ABOUT_REWARD.search(text_key(header)) and not uses_reward:
            yield from _by_reward(linked, position, linked.came_back)
        elif header_key(header) in length_keys and not uses_length and _have_time_to_grow(linked):
            yield from _by_length(linked, position)


def _by_reward(linked: LinkedRecords, position: int, came_back: Mask) -> Iterator[Caution]:
    input_table = linked.release_input
    words, header = input_table.words(position), input_table.headers[position]
    if len(words.distinct) > MOST_REWARDS:
        return
    rates = _unequal_rates(linked, words.codes, came_back)
    if rates is None:
        return
    name = text_key(header)
    best = words.distinct[rates.index[int(rates.argmax())]]
    rule = {name: int(best) if best.isdecimal() else "HIGHEST", "value": 1}  # a cell of an unused column may be a name
    reporting = toml_line("reporting", {"formula": quoted(name), "fixed": [rule]})
    yield Caution(
        "unused_column",
        f"{input_table.name}: the column '{header}' is not used, but from {rates.min():.0%} to {rates.max():.0%} of "
        "the tags came back, according to their reward. One reporting rate does not suit them all.",
        f"Write {toml_line('by', [*linked.options.by, name])} under [records]; and if the highest reward is always "
        f"claimed, {reporting} under [model]. If the reporting rate is their average already, "
        f"{input_table.origin.hint(f'ignore={header}')}.",
    )


def _by_length(linked: LinkedRecords, position: int) -> Iterator[Caution]:
    input_table = linked.release_input
    lengths = input_table.numbers(position)
    measured = in_use(linked.releases) & (lengths > 0)
    if not measured.any():
        return
    tercile = np.searchsorted(np.quantile(lengths[measured], [1 / 3, 2 / 3]), lengths)
    rates = _unequal_rates(linked, np.where(measured, tercile, NO_LEVEL), _back_within_a_year(linked))
    if rates is not None:
        shares = ", ".join(f"{rate:.0%}" for rate in rates)
        yield Caution(
            "unused_column",
            f"{input_table.name}: the study does not use '{input_table.headers[position]}', but the share of the tags "
            f"that came back within a year depends on it: {shares}, from the shortest fish to the longest. If fish "
            "grow into the fishery, M is biased.",
            "Group the releases by length with classes in [records], give [data] the growth curve, and let F follow "
            "length; or keep only the fish that are fully fished.",
        )


def _back_within_a_year(linked: LinkedRecords) -> Mask:
    """Whether each release came back within a year. Later the short fish have grown, and the difference fades."""
    returns = linked.recaptures[in_use(linked.recaptures)]
    return np.isin(np.arange(len(linked.releases)), returns["_fish_id"][days_at_liberty(returns) <= 365])


def _have_time_to_grow(linked: LinkedRecords) -> bool:
    """Whether any fish came back in a later year. In the first, the exploitation of mixed lengths is their average."""
    returns = linked.recaptures[in_use(linked.recaptures)]
    return bool((returns["_year"] > returns["_release_year"]).any())


def _unequal_rates(linked: LinkedRecords, level: Ints, came_back: Mask) -> pd.Series | None:
    """The share of each level's fish that came back, if that differs among fish which are otherwise of one release."""
    keys = [*linked.release_steps, *linked.release_groups]
    fish = linked.releases[keys].assign(_all=0, _level=level, _fish=1.0, _part=np.asarray(came_back, float))
    fish = fish[in_use(linked.releases) & (level != NO_LEVEL)]
    counts = fish.groupby(["_all", *keys, "_level"], as_index=False).sum()
    totals = counts.groupby("_level")[["_part", "_fish"]].sum()
    totals = totals[totals["_fish"] >= FEWEST_FISH]
    rates = totals["_part"] / totals["_fish"]
    # A column that is filled only where a fish came back says nothing about its chances.
    if len(rates) < 2 or rates.max() >= NEARLY_ALL or rates.max() < LEAST_RATIO * rates.min():
        return None
    return rates if p_of_equal_shares(counts, keys, ["_level"]) < FALSE_ALARMS else None
