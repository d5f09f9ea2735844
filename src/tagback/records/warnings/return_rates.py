"""Rewards and lengths that the study does not use, though the chance of a return depends on them."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.records.linking.linked_records import Ledger
from tagback.records.reading.date_columns import NEARLY_ALL
from tagback.records.reading.input_table import Export
from tagback.records.reading.schemas import length_keys
from tagback.records.record_frame import in_use
from tagback.study.losses import p_of_equal_shares
from tagback.study.set_aside import Caution
from tagback.study.terms import quoted
from tagback.tables.headings import header_key
from tagback.tables.text import text_key
from tagback.tables.write import inline

FALSE_ALARMS = 0.002
MATTERS = 1.2  # times: the highest rate of return over the lowest
FEWEST_FISH, MOST_REWARDS = 30, 10
REWARD = re.compile(r"reward|bounty|récompense|recompensa|belohnung")


def unequal_returns(ledger: Ledger) -> Iterator[Caution]:
    export, traits = ledger.exports["release"], set(map(header_key, ledger.traits))
    if ledger.came_back is None:
        return
    lengths = length_keys(bare=True)
    for position in sorted({*export.unused, *export.consulted}):
        header = export.headers[position]
        if REWARD.search(text_key(header)) and not any(map(REWARD.search, traits)):
            yield from _by_reward(ledger, export, position)
        elif (
            header_key(header) in lengths
            and not (ledger.options.scale or traits & lengths)
            and _have_time_to_grow(ledger)
        ):
            yield from _by_length(ledger, export, position)


def _by_reward(ledger: Ledger, export: Export, position: int) -> Iterator[Caution]:
    words, header = export.words(position), export.headers[position]
    if len(words.distinct) > MOST_REWARDS or (rates := _unequal_rates(ledger, words.codes, ledger.came_back)) is None:
        return
    best, name = words.distinct[rates.index[int(rates.argmax())]], text_key(header)
    rule = {name: int(best) if best.isdecimal() else "HIGHEST", "value": 1}  # a cell of an unused column may be a name
    yield Caution(
        "unused_column",
        f"{export.name}: the column '{header}' is not used, but from {rates.min():.0%} to {rates.max():.0%} of the "
        "tags came back, according to their reward. One reporting rate does not suit them all.",
        f"Write by = {inline([*ledger.options.by, name])} under [records]; and if the highest reward is always "
        f"claimed, reporting = {inline({'formula': quoted(name), 'fixed': [rule]})} under [model]. If the reporting "
        f"rate is their average already, {export.origin.hint(f'ignore={header}')}.",
    )


def _by_length(ledger: Ledger, export: Export, position: int) -> Iterator[Caution]:
    lengths, header = export.numbers(position), export.headers[position]
    measured = in_use(ledger.releases) & (lengths > 0)
    if not measured.any():
        return
    thirds = np.searchsorted(np.quantile(lengths[measured], [1 / 3, 2 / 3]), lengths)
    if (rates := _unequal_rates(ledger, np.where(measured, thirds, -1), _back_within_a_year(ledger))) is not None:
        shares = ", ".join(f"{rate:.0%}" for rate in rates)
        yield Caution(
            "unused_column",
            f"{export.name}: the study does not use '{header}', but the share of the tags that came back within a year "
            f"depends on it: {shares}, from the shortest fish to the longest. If fish grow into the fishery, M is "
            "biased.",
            "Group the releases by length with classes in [records], give [data] the growth curve, and let F follow "
            "length; or keep only the fish that are fully fished.",
        )


def _back_within_a_year(ledger: Ledger) -> Mask:
    """For each release. Later the short fish have grown, and the difference fades."""
    recaptures = ledger.recaptures[in_use(ledger.recaptures)]
    soon = recaptures["_first"] - recaptures["_release_first"] <= 365
    return np.isin(np.arange(len(ledger.releases)), recaptures["_animal"][soon])


def _have_time_to_grow(ledger: Ledger) -> bool:
    """In its first year, the exploitation of a mixture of lengths is simply their average."""
    recaptures = ledger.recaptures[in_use(ledger.recaptures)]
    return bool((recaptures["_year"] > recaptures["_release_year"]).any())


def _unequal_rates(ledger: Ledger, level: Ints, came_back: Mask | None) -> pd.Series | None:
    """The share of each level's fish that came back, if that differs among fish which are otherwise of one release."""
    keys = [*ledger.steps["releases"], *ledger.traits]
    fish = ledger.releases[keys].assign(_all=0, _level=level, _fish=1.0, _part=np.asarray(came_back, float))
    counts = fish[in_use(ledger.releases) & (level >= 0)].groupby(["_all", *keys, "_level"], as_index=False).sum()
    totals = counts.groupby("_level")[["_part", "_fish"]].sum().query("_fish >= @FEWEST_FISH")
    rates = totals["_part"] / totals["_fish"]
    # A column that is filled only where a fish came back says nothing about its chances.
    if len(rates) < 2 or rates.max() >= NEARLY_ALL or rates.max() < MATTERS * rates.min():
        return None
    return rates if p_of_equal_shares(counts, keys, ["_level"]) < FALSE_ALARMS else None
