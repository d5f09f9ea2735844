"""Unused columns whose cells suggest that they could change the counts.

A warning names the header and never a cell, since such a column may hold people's names.
"""

import re
from collections.abc import Collection, Iterator

import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.records.reading.date_columns import NEARLY_ALL, OF_PAPERWORK, OF_RECAPTURE, OF_TAGS, holds_dates
from tagback.records.reading.input_table import Export, Words, spaced
from tagback.records.setting_text import recode_line
from tagback.study.set_aside import Caution
from tagback.tables.text import Cells, text_key
from tagback.tables.unreadable import ERROR

FEWEST_FOUND = 3
FEW = 6  # distinct values, in a column of codes
LET_GO = re.compile(
    r"\b(re-?)?released?\b(?! (site|area|point))|\b(let go|put back|thr[eo]wn? back|returned (to|alive)|c ?[&+] ?r\b)"
    r"|\b(liberad[oa]|devuelt[oa]|devolvid[oa]|soltad[oa]|rilasciat[oa]|rel[aâ]ch[eé]|remise? [aà] l|graci[eé]\b)"
    r"|zur(ü|ue)ckges|freigelass|gjenutsa|gjenutse|genudsa|[aå]terutsa|\b(utsatt|satt ut|sluppet|sleppt|teruggezet)"
    r"|vrijgelat|vapautet|wypuszcz|отпущ|выпущ|再放流|リリース|放生"
)
KILLED = re.compile(r"\b(kept|harvest(ed)?|killed|dead|died|mort(ality|e)?|sacrificed|muert[oa]|tot|død|död)\b")
CODES_FOR_LET_GO = {"r", "rel", "rls", "rr", "cr", "c/r", "alive", "live"}
CODES_FOR_KEPT = {"h", "k", "d", "harv", "hv", "ret", "kill", "kept", "keep", "dead", "harvest", "harvested"}
OF_FATE = re.compile(r"\b(fate|disp\w*|outcome|kept|keep|harv\w*|verbleib|devenir|destino|skjebne)\b")
HARMLESS_FLAGS = re.compile(
    r"\b(sexe?|sexo|gender|(fe)?male|geschlecht|kjønn|kön|matur\w*|reward\w*|paid|prize|hat|cap|shirt|letter|photo\w*"
    r"|measured|estimated|verified|checked|otolith\w*|scales?|sampled?|site|area|zone|station|resident|tag ?[12ab])\b"
)
OF_OTHER_THINGS = re.compile(r"\b(river|lake|creek|stream|water\w*|location|site|bait|lure)\b")
OF_FISH = re.compile(r"(fish|animal|individual|specimen) ?(id|no|number|#)?")
NO_COUNT = re.compile(r"\b(age|code|type|class|stage|status|condition|gear)\b")
OF_COUNTS = re.compile(r"^(n|no|nr|num|number|count|qty|quantity|total|freq\w*|anzahl|antall?|nombre|cantidad)\b")


def unread_fates(export: Export, wanted: Mask, of_all_fish: Collection[int]) -> Iterator[Caution]:
    """Among these recaptures. In a joined table, some columns are filled for the fish at large too."""
    for position in export.worded:
        words, header = export.words(position).among(wanted), export.headers[position]
        if holds := _like_fates(words, spaced(header), of_all_fish=position in of_all_fish):
            has_blanks = "" in words.distinct and len(words.filled) == 1
            blanks = f" Say what a blank means with {recode_line(header, '', 'FATE')}." if has_blanks else ""
            use = f"read as {export.names[position]}" if position in export.names else "not used"
            yield Caution(
                "unused_column",
                f"{export.name}: the column '{header}' is {use}, but {holds}. Every recapture now counts as a "
                "harvested fish, which overstates exploitation if some were released.",
                f"If it gives the fate, {export.origin.hint(f'columns.fate={header}')}, and explain each code with "
                f"--fate CODE=kept or CODE=released (fates in Python and in [records]).{blanks} "
                + _otherwise(export, header),
            )


def _like_fates(words: Words, header: str, *, of_all_fish: bool) -> str | None:
    """A column that describes `of_all_fish`, recaptured or not, is suspect only if it tells the recaptures apart."""
    filled, varies = words.filled, len(set(words.distinct)) > 1
    if OF_OTHER_THINGS.search(header) or (of_all_fish and (not varies or words.are_flags)):
        return None
    if any(LET_GO.search(word) for word in filled):
        return "it speaks of fish that were released"
    codes = {word.rstrip(".") for word in filled}
    if codes == {"a", "d"} or (codes & CODES_FOR_LET_GO and codes & CODES_FOR_KEPT and len(codes) <= FEW - 2):
        return "its codes may stand for kept and released"
    named = OF_FATE.search(header) or LET_GO.search(header)
    if words.are_flags and varies and (named or words.marked.any()) and not HARMLESS_FLAGS.search(header):
        return "it holds yes and no"
    if named and ERROR in words.distinct:
        return "it may give the fate in cells that cannot be read"
    if named and varies and len(filled) <= FEW and not of_all_fish and not all(map(KILLED.search, filled)):
        return "its header speaks of the fate of the fish"
    return None


def unread_deaths(export: Export, recaptured: Mask) -> Iterator[Caution]:
    """Fish that a table of releases calls dead, though they are not among the recaptures."""
    for position in export.without_role:
        words, header = export.words(position), export.headers[position]
        if len(words.filled) <= FEW and not OF_OTHER_THINGS.search(spaced(header)):
            dead = words.where([bool(KILLED.fullmatch(word)) for word in words.distinct])
            if words.are_flags and LET_GO.fullmatch(spaced(header)) and words.marked.mean() > 0.5:
                dead = words.denied
            elif words.are_flags and KILLED.fullmatch(spaced(header)):
                dead = words.marked
            dead &= ~recaptured
            if dead.any():
                yield Caution(
                    "unused_column",
                    f"{export.name}: the column '{header}' is not used, but says that {dead.sum():,} fish without a "
                    "recapture are dead or were kept. They now count as released alive and never seen again.",
                    f'If they died at tagging, leave them out with --drop "{header}=WORD" (drop in Python and in '
                    f"[records]); if they came back, add their recaptures. {_otherwise(export, header)}",
                )


def unread_recaptures(export: Export, recaptured: Mask, wanted: Mask) -> Iterator[Caution]:
    """Columns that mark the fish which came back, and some others too, among the `wanted` releases."""
    recaptured, rows = recaptured[wanted], export.rows[wanted]
    if recaptured.all() or not recaptured.any():
        return
    for position in export.unused:
        words, header = export.words(position).among(wanted), export.headers[position]
        named = bool(OF_RECAPTURE.search(text_key(header)))
        are_dates = named and not OF_PAPERWORK.search(text_key(header)) and holds_dates(export.cells(position))
        if are_dates and 0 < (extra := words.marked & ~recaptured).sum() < (~recaptured).sum() / 2:
            yield Caution(
                "unused_column",
                f"{export.name}: the column '{header}' is not used, but has dates for {extra.sum():,} fish that now "
                f"count as never seen again (the first in row {rows[extra][0]}).",
                "If they are recaptures, give them among the others; in a joined table, a further column of them may "
                f"be headed 'recapture date 2', with 'fate 2' beside it. {_otherwise(export, header)}",
            )
            continue
        for marked, plain in [(words.marked, True), (words.marked & ~words.usual(~recaptured), named)]:
            known, others, extra = marked[recaptured].mean(), marked[~recaptured].mean(), marked & ~recaptured
            goes_with = known >= NEARLY_ALL and others <= (0.5 if plain else 0.2)
            only_with = (named or recaptured.sum() >= 10) and known >= 0.3 and others <= known / 8
            few_enough = named or extra.sum() <= 3 * recaptured.sum()
            no_accident = (
                plain and known == 1 and others <= 0.8 and others ** recaptured.sum() < (0.05 if named else 0.005)
            )
            suspect = no_accident or (few_enough and (goes_with or only_with))
            if extra.any() and suspect and not _says_what_it_is(header, named=named):
                yield Caution(
                    "unused_column",
                    f"{export.name}: the column '{header}' is not used, but it marks the fish that came back, and "
                    f"{extra.sum():,} more (the first in row {rows[extra][0]}). Those now count as never seen again, "
                    "which makes fishing mortality look lower if they were recaptured.",
                    f"If they were, give each a date of recapture, or UNK. {_otherwise(export, header)}",
                )
                break


def unread_second_tags(export: Export, unknown: Cells) -> Iterator[Caution]:
    """A column of the releases that holds the tags which were reported and not found."""
    for position in export.unused if len(unknown) >= FEWEST_FOUND and not export.has("tag2") else ():
        header, found = export.headers[position], export.words(position).filled.intersection(map(str.lower, unknown))
        if len(found) >= max(FEWEST_FOUND, len(set(unknown)) / 2) and OF_TAGS.search(spaced(header)):
            yield Caution(
                "unused_column",
                f"{export.name}: the column '{header}' is not used, but holds {len(found):,} of the unknown tags.",
                f"If it gives a second tag, {export.origin.hint(f'columns.tag2={header}')}. "
                + _otherwise(export, header),
            )


def unread_fish_numbers(export: Export, days: Ints, used: Mask) -> Iterator[Caution]:
    """A fish with two tags may have a row for each, which makes it two releases."""
    for position in (it for it in export.unused if OF_FISH.fullmatch(spaced(export.headers[it]))):
        header, same = export.headers[position], [position, *export.lengths]
        fish = pd.DataFrame({"day": days, **{str(it): export.words(it).codes for it in same}})
        twice = fish[used & (export.cells(position) != "")].duplicated()
        if twice.sum() >= max(FEWEST_FOUND, used.sum() / 20):
            yield Caution(
                "unused_column",
                f"{export.name}: the column '{header}' is not used, but {twice.sum():,} releases repeat a fish of the "
                "same day in it. Each row now counts as another fish.",
                "If a fish has a row for each of its tags, give it one row, with a column tag2. "
                + _otherwise(export, header),
            )


def unread_counts(export: Export, name: str, advice: str) -> Iterator[Caution]:
    """Where rows have no tag numbers, each may stand for several fish."""
    for position in export.unused if not export.has("tag", name) else ():
        words, header = export.words(position), export.headers[position]
        if words.filled - {"0", "1"} and all(word.isdecimal() for word in words.distinct):
            mostly_one = words.where([word == "1" for word in words.distinct]).mean() > 0.5
            if OF_COUNTS.search(spaced(header)) or (
                mostly_one and not any(it.search(spaced(header)) for it in (HARMLESS_FLAGS, NO_COUNT))
            ):
                yield Caution(
                    "unused_column",
                    f"{export.name}: the column '{header}' is not used, but may hold numbers of fish. Each row now "
                    "counts as one fish.",
                    f"If it does, {advice or export.origin.hint(f'columns.{name}={header}')}. "
                    + _otherwise(export, header),
                )


def _says_what_it_is(header: str, *, named: bool) -> bool:
    """Such as a reward, which rightly goes with coming back."""
    return not named and bool(HARMLESS_FLAGS.search(spaced(header)))


def _otherwise(export: Export, header: str) -> str:
    return f"If not, {export.origin.hint(f'ignore={header}')}."
