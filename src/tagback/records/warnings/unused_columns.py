"""Warnings of unused columns whose cells suggest that they could change the counts.

A warning names the header and never a cell, since such a column may hold people's names.
"""

import re
from collections.abc import Collection, Iterator

import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.records.reading.column_words import ColumnWords
from tagback.records.reading.date_columns import holds_dates
from tagback.records.reading.headers import ABOUT_TAGS, header_words, mentions_other_dates, mentions_recapture
from tagback.records.reading.input_table import InputTable
from tagback.records.setting_text import recode_setting
from tagback.records.thresholds import NEARLY_ALL, mostly_true
from tagback.study.set_aside import Caution
from tagback.tables.text import Cells
from tagback.tables.unreadable import ERROR

FEWEST_FOUND = 3  # cells that are evidence; fewer may be chance
MOST_CODES = 6  # distinct values, in a column of codes
MOST_FATE_CODES = 4  # in one that is suspected for its codes alone
LEAST_SHARE_REPEATED = 1 / 20  # of the releases, for a repeated fish to be no slip
LET_GO = re.compile(
    r"\b(re-?)?released?\b(?! (site|area|point))|\b(let go|put back|thr[eo]wn? back|returned (to|alive)|c ?[&+] ?r\b)"
    r"|\b(liberad[oa]|devuelt[oa]|devolvid[oa]|soltad[oa]|rilasciat[oa]|rel[aâ]ch[eé]|remise? [aà] l|graci[eé]\b)"
    r"|zur(ü|ue)ckges|freigelass|gjenutsa|gjenutse|genudsa|[aå]terutsa|\b(utsatt|satt ut|sluppet|sleppt|teruggezet)"
    r"|vrijgelat|vapautet|wypuszcz|отпущ|выпущ|再放流|リリース|放生"
)
KILLED = re.compile(r"\b(kept|harvest(ed)?|killed|dead|died|mort(ality|e)?|sacrificed|muert[oa]|tot|død|död)\b")
CODES_FOR_LET_GO = {"r", "rel", "rls", "rr", "cr", "c/r", "alive", "live"}
CODES_FOR_KEPT = {"h", "k", "d", "harv", "hv", "ret", "kill", "kept", "keep", "dead", "harvest", "harvested"}
ABOUT_FATE = re.compile(r"\b(fate|disp\w*|outcome|kept|keep|harv\w*|verbleib|devenir|destino|skjebne)\b")
ABOUT_HARMLESS_THINGS = re.compile(
    r"\b(sexe?|sexo|gender|(fe)?male|geschlecht|kjønn|kön|matur\w*|reward\w*|paid|prize|hat|cap|shirt|letter|photo\w*"
    r"|measured|estimated|verified|checked|otolith\w*|scales?|sampled?|site|area|zone|station|resident|tag ?[12ab])\b"
)
ABOUT_PLACE_OR_BAIT = re.compile(r"\b(river|lake|creek|stream|water\w*|location|site|bait|lure)\b")
NAMES_FISH_ID = re.compile(r"(fish|animal|individual|specimen) ?(id|no|number|#)?")
ABOUT_CATEGORY = re.compile(r"\b(age|code|type|class|stage|status|condition|gear)\b")
ABOUT_COUNT = re.compile(r"^(n|no|nr|num|number|count|qty|quantity|total|freq\w*|anzahl|antall?|nombre|cantidad)\b")


def unread_fates(input_table: InputTable, wanted: Mask, columns_of_all_fish: Collection[int]) -> Iterator[Caution]:
    """Warnings of columns that may say which of the `wanted` recaptures were released."""
    for position in input_table.descriptive_columns:
        words, header = input_table.words(position).subset(wanted), input_table.headers[position]
        evidence = _evidence_of_fates(words, header_words(header), of_all_fish=position in columns_of_all_fish)
        if not evidence:
            continue
        use = f"read as {input_table.roles[position]}" if position in input_table.roles else "not used"
        advice = (
            f"If it gives the fate, {input_table.origin.hint(f'columns.fate={header}')}, and explain each code with "
            "--fate CODE=kept or CODE=released (fates in Python and in [records])."
        )
        if "" in words.distinct and len(words.filled) == 1:
            advice += f" Say what a blank means with {recode_setting(header, '', 'FATE')}."
        finding = (
            f"{evidence}. Every recapture now counts as a harvested fish, which overstates exploitation if some were "
            "released."
        )
        yield _warning(input_table, header, finding, advice, use)


def _evidence_of_fates(words: ColumnWords, header: str, *, of_all_fish: bool) -> str | None:
    """Why a column may give the fate, if it may. One that is filled for all fish must tell the recaptures apart."""
    varies = len(set(words.distinct)) > 1
    if ABOUT_PLACE_OR_BAIT.search(header) or (of_all_fish and (not varies or words.is_yes_no)):
        return None
    if any(map(LET_GO.search, words.filled)):
        return "it speaks of fish that were released"
    codes = {word.rstrip(".") for word in words.filled}
    has_both_fates = codes & CODES_FOR_LET_GO and codes & CODES_FOR_KEPT
    if codes == {"a", "d"} or (has_both_fates and len(codes) <= MOST_FATE_CODES):
        return "its codes may stand for kept and released"
    named_as_fate = ABOUT_FATE.search(header) or LET_GO.search(header)
    is_harmless = ABOUT_HARMLESS_THINGS.search(header)
    if words.is_yes_no and varies and (named_as_fate or words.marked.any()) and not is_harmless:
        return "it holds yes and no"
    if not named_as_fate:
        return None
    if ERROR in words.distinct:
        return "it may give the fate in cells that cannot be read"
    if varies and len(words.filled) <= MOST_CODES and not of_all_fish and not all(map(KILLED.search, words.filled)):
        return "its header speaks of the fate of the fish"
    return None


def unread_deaths(input_table: InputTable, accounted_for: Mask) -> Iterator[Caution]:
    """Warnings of columns of the releases that call fish dead which are not `accounted_for`, as by a recapture."""
    for position in input_table.without_role:
        words, header = input_table.words(position), input_table.headers[position]
        if len(words.filled) > MOST_CODES or ABOUT_PLACE_OR_BAIT.search(header_words(header)):
            continue
        if words.is_yes_no and LET_GO.fullmatch(header_words(header)) and mostly_true(words.marked):
            dead = words.says_no
        elif words.is_yes_no and KILLED.fullmatch(header_words(header)):
            dead = words.marked
        else:
            dead = words.rows_where(KILLED.fullmatch)
        if count := (dead & ~accounted_for).sum():
            yield _warning(
                input_table,
                header,
                f"says that {count:,} fish without a recapture are dead or were kept. They now count as released "
                "alive and never seen again.",
                f'If they died at tagging, leave them out with --drop "{header}=WORD" (drop in Python and in '
                "[records]); if they came back, add their recaptures.",
            )


def unread_recaptures(input_table: InputTable, recaptured: Mask, wanted: Mask) -> Iterator[Caution]:
    """Warnings of columns that mark the fish which came back, and some others too, among the `wanted` releases."""
    recaptured = recaptured[wanted]
    if recaptured.all() or not recaptured.any():
        return
    row_numbers = input_table.row_numbers[wanted]
    for position in input_table.unused:
        words, header = input_table.words(position).subset(wanted), input_table.headers[position]
        named = mentions_recapture(header)
        has_dates = named and not mentions_other_dates(header) and holds_dates(input_table.cells(position))
        extra = words.marked & ~recaptured
        if has_dates and 0 < extra.sum() < (~recaptured).sum() / 2:
            yield _warning(
                input_table,
                header,
                f"has dates for {extra.sum():,} fish that now count as never seen again (the first in row "
                f"{row_numbers[extra][0]}).",
                "If they are recaptures, give them among the others; in a joined table, a further column of them may "
                "be headed 'recapture date 2', with 'fate 2' beside it.",
            )
            continue
        if not named and ABOUT_HARMLESS_THINGS.search(header_words(header)):  # a reward rightly goes with coming back
            continue
        if not _marks_recaptures(words.marked, recaptured, named=named, is_clear_mark=True):
            # The fish at large may have a word of their own, and any other word be the mark.
            marked = words.marked & ~words.has_majority_word(~recaptured)
            if not _marks_recaptures(marked, recaptured, named=named, is_clear_mark=named):
                continue
            extra = marked & ~recaptured
        yield _warning(
            input_table,
            header,
            f"it marks the fish that came back, and {extra.sum():,} more (the first in row {row_numbers[extra][0]}). "
            "Those now count as never seen again, which makes fishing mortality look lower if they were recaptured.",
            "If they were, give each a date of recapture, or UNK.",
        )


def _marks_recaptures(marked: Mask, recaptured: Mask, *, named: bool, is_clear_mark: bool) -> bool:
    """Whether a mark goes with the known recaptures, and is on some other fish too.

    Less evidence is needed if the column is `named` after recaptures, and if it is clear what counts as a mark.
    """
    extra, known = (marked & ~recaptured).sum(), recaptured.sum()
    if not extra:
        return False
    share_of_recaptured, share_of_others = marked[recaptured].mean(), marked[~recaptured].mean()
    if is_clear_mark and share_of_recaptured == 1 and share_of_others <= 0.8:
        chance_of_marking_all = share_of_others**known
        if chance_of_marking_all < (0.05 if named else 0.005):
            return True
    if not named and extra > 3 * known:
        return False
    on_nearly_all = share_of_recaptured >= NEARLY_ALL and share_of_others <= (0.5 if is_clear_mark else 0.2)
    rare_on_others = share_of_recaptured >= 0.3 and share_of_others <= share_of_recaptured / 8
    return bool(on_nearly_all or (rare_on_others and (named or known >= 10)))


def unread_second_tags(input_table: InputTable, unknown_tags: Cells) -> Iterator[Caution]:
    """Warnings of columns of the releases that hold the tags which were reported and not found."""
    if len(unknown_tags) < FEWEST_FOUND or input_table.has("tag2"):
        return
    for position in input_table.unused:
        header = input_table.headers[position]
        found = input_table.words(position).filled.intersection(map(str.lower, unknown_tags))
        if len(found) >= max(FEWEST_FOUND, len(set(unknown_tags)) / 2) and ABOUT_TAGS.search(header_words(header)):
            advice = f"If it gives a second tag, {input_table.origin.hint(f'columns.tag2={header}')}."
            yield _warning(input_table, header, f"holds {len(found):,} of the unknown tags.", advice)


def unread_fish_ids(input_table: InputTable, days: Ints, used: Mask) -> Iterator[Caution]:
    """Warnings of columns which show that a fish has a row for each of its tags, and so counts as two releases."""
    for position in input_table.unused:
        header = input_table.headers[position]
        if not NAMES_FISH_ID.fullmatch(header_words(header)):
            continue
        fish = pd.DataFrame({"day": days})
        for column in (position, *input_table.length_columns):
            fish[str(column)] = input_table.words(column).codes
        repeats = fish[used & (input_table.cells(position) != "")].duplicated().sum()
        if repeats >= FEWEST_FOUND and repeats / used.sum() >= LEAST_SHARE_REPEATED:
            yield _warning(
                input_table,
                header,
                f"{repeats:,} releases repeat a fish of the same day in it. Each row now counts as another fish.",
                "If a fish has a row for each of its tags, give it one row, with a column tag2.",
            )


def unread_counts(input_table: InputTable, role: str, remedy: str = "") -> Iterator[Caution]:
    """Warnings of columns that may count fish, in a table without tag numbers. The usual remedy is to give the role."""
    if input_table.has("tag", role):
        return
    for position in input_table.unused:
        words, header = input_table.words(position), input_table.headers[position]
        if words.filled <= {"0", "1"} or not all(word.isdecimal() for word in words.distinct):
            continue
        name = header_words(header)
        mostly_one = mostly_true(words.rows_where(lambda word: word == "1"))
        is_something_else = ABOUT_HARMLESS_THINGS.search(name) or ABOUT_CATEGORY.search(name)
        if ABOUT_COUNT.search(name) or (mostly_one and not is_something_else):
            advice = f"If it does, {remedy or input_table.origin.hint(f'columns.{role}={header}')}."
            yield _warning(input_table, header, "may hold numbers of fish. Each row now counts as one fish.", advice)


def _warning(input_table: InputTable, header: str, finding: str, advice: str, use: str = "not used") -> Caution:
    return Caution(
        "unused_column",
        f"{input_table.name}: the column '{header}' is {use}, but {finding}",
        f"{advice} If not, {input_table.origin.hint(f'ignore={header}')}.",
    )
