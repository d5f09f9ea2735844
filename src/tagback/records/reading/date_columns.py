"""Columns that are known by their cells, where the header is no help or misleads. Each is used only if beyond doubt."""

import datetime
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.errors import InputError
from tagback.records.kinds import KEPT, MOST_WORDS, RELEASED, RETURNED, fate_of, is_header_of_events
from tagback.records.reading.date_parsing import FIRST_YEAR, LAST_YEAR, is_code, parse_date, without_time
from tagback.records.reading.dates import PARTS
from tagback.records.reading.input_table import YES_OR_NO, Export, Words, spaced
from tagback.records.reading.tag_numbers import tag_number
from tagback.tables.headings import header_key
from tagback.tables.labels import cell_key
from tagback.tables.text import Cell, Cells, as_text, is_blank, text_key

NEARLY_ALL = 0.9
SAMPLE = 200  # distinct cells, by which a column is judged to hold dates
OF_RECAPTURE = re.compile(
    r"recap|recov|retur|encounter|caught|harvest|reported|^rec(?![a-z])|wiederf|rückf|gjenf|genfang|återf|terug|repris"
    r"|recup|ricatt"
)
OF_RELEASE = re.compile(r"rel(?![a-z])|releas|tagg|mark")
OF_PAPERWORK = re.compile(r"enter|entry|modif|updat|creat|expir|paid|sent|birth|hatch")
OF_YEARS = re.compile(r"year|(?<![a-z])yr(?![a-z])|season")
NAMES_TAGS = re.compile(
    r"^((floy|t-?bar|dart|pit|anchor|spaghetti|jaw|disc|acoustic|radio|external) ?)?(tag|transmitter|floy|pit)"
    r"( ?(id|no|nr|num|number|code|#))*$"
)
NUMBER_OF_TAGS = re.compile(r"(n|no|num|number)(of)?tags|tagcount")
FEWEST_TAGS = 3
OF_TAGS = re.compile(r"tag|floy|t-?bar|dart|pit|mar[kcq]|merk|märk|band|ring|etiq|fish")
KEPT_IF_YES = re.compile(r"(?:was|is)?(?:fish)?(?:was)?(?:(kept|harvest(?:ed)?)|(?:re)?released(?:alive)?)(?:fish|yn)?")


def give_up_flags(export: Export) -> None:
    """Yes and no under `tag1` say that a tag was seen, and under `released` that an angler let the fish go."""
    for name in ("tag", "tag2", "recapture_tag", "recapture_tag2", "released"):
        if export.has(name) and name not in export.chosen:
            cells = export.cells(export.position(name))
            if Words.of(cells[:SAMPLE]).filled <= YES_OR_NO.keys() and (words := Words.of(cells)).are_flags:
                # Ones and zeros may be counts of fish, or the tag numbers of a tiny table.
                numbers = words.filled <= {"0", "1"}
                uncounted = export.has("tag") or export.schema.name == "records"
                telling = uncounted and not words.marked.all() and (name == "released" or "0" in words.filled)
                if words.marked.any() and (not numbers or (telling and export.size > 2)):
                    export.give_up(name, f"holds yes and no, not {'counts' if name == 'released' else 'tag numbers'}")


def give_up_date_of_tagging(export: Export) -> None:
    """In a table of events, each row may repeat when its fish was tagged, beside a date of its own."""
    names = [name for name in ("release_date", *(f"release_{part}" for part in PARTS)) if export.has(name)]
    if not export.has("tag") or not names or export.chosen.intersection(names):
        return
    dates = [it for it in export.unused if not OF_PAPERWORK.search(text_key(export.headers[it]))]
    if not (dates := [it for it in dates if holds_dates(export.cells(it))]):
        return
    tags = export.cells(export.position("tag"))
    again = pd.Series(tags).duplicated().to_numpy() & (tags != "")

    def stays_the_same(position: int) -> bool:
        return bool(
            pd.DataFrame({"tag": tags, "date": export.cells(position)}).duplicated()[again].mean() >= NEARLY_ALL
        )

    for name in names if not all(map(stays_the_same, dates)) else ():
        if stays_the_same(position := export.position(name)):
            export.give_up(name, "is the same in all the rows of a fish, so it is not read as the date of each event")
            export.consulted.add(position)


def take_groups_of_release(export: Export, groups: list[str]) -> None:
    """Where releases are counted, a recapture may have both its own site and that of its release."""
    for name in (name for name in groups if name not in export.chosen):
        if (position := export.find(f"release_{name}")) in export.without_role and position is not None:
            if export.has(name):
                export.give_up(name, "is taken to be of the recapture")
            export.take(position, name, "the releases are grouped by it")


def take_dates(export: Export, events: list[str]) -> None:
    """An event without a date gets the only column of dates that can be its own, or else the only one of years."""
    chosen = {}
    for event in (it for it in events if not export.has(f"{it}_date", f"{it}_year")):
        if export.schema.name != "records" and event != export.event:
            return
        other = OF_RECAPTURE if event == "release" else OF_RELEASE
        headers = {position: text_key(export.headers[position]) for position in export.unused}
        headers = {at: it for at, it in headers.items() if not OF_PAPERWORK.search(it)}
        own = [at for at, it in headers.items() if not other.search(it)]
        dates = _of_event(export, event, [at for at in own if holds_dates(export.cells(at))])
        years = _of_event(export, event, [at for at in own if holds_years(headers[at], export.cells(at))])
        if len(dates or years) != 1:
            return
        chosen[(dates or years)[0]] = f"{event}_{'date' if dates else 'year'}"
    for position, name in chosen.items():
        export.take(position, name, f"no other column can hold those {name.partition('_')[2]}s")


def _of_event(export: Export, event: str, positions: list[int]) -> list[int]:
    """In a joined table every fish was released, but not all came back."""
    if export.schema.name != "records":
        return positions
    return [position for position in positions if _is_of_all_fish(export, position) == (event == "release")]


def _is_of_all_fish(export: Export, position: int) -> bool:
    full = export.words(position).marked.mean() > NEARLY_ALL
    return bool(full) and not OF_RECAPTURE.search(text_key(export.headers[position]))


def holds_dates(cells: Cells) -> bool:
    def is_date(cell: Cell) -> bool:
        written = isinstance(cell, datetime.date) or (
            isinstance(cell, str) and re.search(r"\w[/.\- ]+\w+[/.\-, ]", cell)
        )
        return bool(written) and any(parse_date(without_time(cell), order) for order in ("dmy", "mdy"))

    filled = _sample(cells)
    return bool(filled) and sum(map(is_date, filled)) >= NEARLY_ALL * len(filled)


def _sample(cells: Cells) -> list[Cell]:
    """The first distinct cells that hold a value."""
    first = pd.unique(cells[cells != ""][: 100 * SAMPLE])[:SAMPLE]
    return [cell for cell in first if not is_blank(cell) and not is_code(cell)]


def holds_years(header: str, cells: Cells) -> bool:
    """Under a header that says so, but not of a year class."""
    if not OF_YEARS.search(header) or re.search(r"class|cohort|brood|stock", header):
        return False
    filled = [text_key(as_text(cell)) for cell in _sample(cells)]
    return bool(filled) and all(it.isdecimal() and FIRST_YEAR <= int(it) <= LAST_YEAR for it in filled)


def take_tag(export: Export) -> None:
    """In a table that stands alone: the only column of many numbers whose header speaks of tags."""
    if export.has("tag"):
        return
    found = []
    for position in export.unused:
        header = spaced(export.headers[position])
        if NAMES_TAGS.search(header) and not OF_RECAPTURE.search(header) and not holds_dates(export.cells(position)):
            words = export.words(position)
            numbered = words.where([bool(re.search(r"\d", word)) for word in words.distinct])
            if len(words.among(numbered).distinct) >= max(FEWEST_TAGS, numbered.sum() / 20):
                found.append(position)
    if len(found) == 1:
        export.take(found[0], "tag", "no other column can hold the tag numbers")


def take_numbers_of_tags(export: Export) -> None:
    """Ones and twos under "Number of tags", beside a recapture's tag number."""
    for position in export.unused if export.has("tag") and not export.has("tags_present") else ():
        if NUMBER_OF_TAGS.fullmatch(header_key(export.headers[position])):
            filled = export.words(position).filled
            if "2" in filled and filled <= {"1", "2"}:
                export.take(position, "tags_present", "it holds ones and twos")
                return


def take_tags(releases: Export, recaptures: Export) -> None:
    """The tag numbers are in the one pair of columns by which most recaptures find a single release."""
    if releases.has("tag") and recaptures.has("tag"):
        return
    released, reported = _possible_tags(releases), _possible_tags(recaptures)
    pairs = [
        (a, b) for a in released for b in reported if len(reported[b] & released[a]) > len(reported[b] - released[a])
    ]
    for side, export in enumerate([releases, recaptures]):
        if export.has("tag"):
            continue
        purpose = ("or 'released' for counts of fish", "to find each fish's release")[side]
        if len(pairs) != 1:
            error = export.missing("tag", purpose, *[export.headers[pair[side]] for pair in pairs[:1]])
            counts = f" For counts, {export.origin.hint('columns.released=HEADER')}." if side == 0 else ""
            raise InputError(f"{error}{counts}")
        header = export.headers[pairs[0][side]]
        # Two tables' own row numbers would match as well.
        if not OF_TAGS.search(text_key(header)) and all(tag.isdecimal() for tag in reported[pairs[0][1]]):
            raise export.missing("tag", purpose, header)
        export.take(pairs[0][side], "tag", "its values link the recaptures to the releases")


def _possible_tags(export: Export) -> dict[int, set[str]]:
    def tags(position: int) -> set[str]:
        return {tag for cell in pd.unique(export.cells(position)) if not is_blank(cell) and (tag := tag_number(cell))}

    if export.has("tag"):
        return {export.position("tag"): tags(export.position("tag"))}
    found = {position: tags(position) for position in export.unused if not holds_dates(export.cells(position))}
    least = export.size * (NEARLY_ALL if export.event == "release" else 0.5)
    numbered = {position: it for position, it in found.items() if all(re.search(r"\d", tag) for tag in it)}
    return {position: it for position, it in numbered.items() if len(it) >= least}


def take_fate(export: Export, recaptured: Mask, codes: Mapping[str, str]) -> bool:
    """Says whether a column was taken. `codes` are those that the user has explained."""
    if export.has("fate") or not recaptured.any():
        return False
    found = {at: read for at in export.without_role if (read := _as_fates(export, at, recaptured, codes))}
    if len(found) != 1:
        return False
    [(position, (cells, fates))] = found.items()
    counts = " and ".join(f"{(fates == fate).sum():,} fish were {fate}" for fate in (KEPT, RELEASED))
    export.take(position, "fate", f"it says that {counts}", cells)
    return True


def _as_fates(export: Export, position: int, recaptured: Mask, codes: Mapping[str, str]) -> tuple[Cells, Cells] | None:
    """If a column tells fates: its cells, blank for the fish at large, and the fate that each stands for."""
    words, header = export.words(position), export.headers[position]
    if len(words.distinct) > MOST_WORDS:
        return None
    flags = _meanings_of_flags(header, words)
    explained = [codes.get(cell_key(word), "") for word in words.distinct]
    meanings = [own or flags.get(word) or fate_of(word) for word, own in zip(words.distinct, explained, strict=True)]
    if not any(explained) and (RELEASED not in meanings or is_header_of_events(header)):
        return None
    told = words.where([meaning not in ("", RETURNED) for meaning in meanings])
    odd = words.where([bool(word) and not meaning for word, meaning in zip(words.distinct, meanings, strict=True)])
    at_large = words.usual(~recaptured) & ~told
    marked = words.marked & ~at_large
    is_of_tagging = marked[~recaptured].sum() > (~recaptured).sum() / 2
    fates = np.where(recaptured | marked, np.array(meanings, object)[words.codes], "")
    # Beside "released" alone, a blank may mean a fish that was kept.
    is_complete = told[recaptured].mean() >= NEARLY_ALL or KEPT in fates[recaptured]
    matters = any(explained) or (RELEASED in fates[recaptured] and is_complete)
    if not matters or is_of_tagging or (odd & (recaptured | ~at_large)).sum() > (1 - NEARLY_ALL) * told.sum() + 1:
        return None
    return np.where(recaptured | (marked & told), fates if flags else export.cells(position), ""), fates


def _meanings_of_flags(header: str, words: Words) -> dict[str, str]:
    if not words.are_flags or not (found := KEPT_IF_YES.fullmatch(header_key(header))):
        return {}
    return {word: KEPT if YES_OR_NO[word] == bool(found[1]) else RELEASED for word in words.filled}


def further_recaptures(export: Export, recaptured: Mask) -> Mask:
    """The rows of a joined table that a column such as `recovered` marks, just as it marks the known recaptures."""
    further = np.zeros(export.size, bool)
    for position in export.unused:
        if not OF_RECAPTURE.search(text_key(export.headers[position])):
            continue
        words = export.words(position)
        marked = words.marked
        extra = marked & ~recaptured & ~further
        most = (~recaptured).sum() * (NEARLY_ALL if words.are_flags else 0.5)
        if 0 < extra.sum() <= most and marked[recaptured].sum() >= NEARLY_ALL * recaptured.sum():
            further |= extra
            export.consulted.add(position)
            header = export.headers[position]
            part = next((it for it in PARTS if it in text_key(header) and not export.has(f"recapture_{it}")), None)
            use = f" To read it as their {part}, {export.origin.hint(f'columns.recapture_{part}={header}')}."
            export.notes.append(
                f"{export.name}: '{header}' marks {extra.sum():,} recaptures that have no date.{use * bool(part)} If "
                f"those fish did not come back, {export.origin.hint(f'ignore={header}')}."
            )
    return further
