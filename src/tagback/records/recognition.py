"""Columns that are known by their cells, where the header is no help or misleads. Each is used only if beyond doubt."""

import datetime
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.records.dates import PARTS
from tagback.records.events import FATES, tag_number
from tagback.records.export import YES_OR_NO, Export, Words
from tagback.records.spellings import is_code, parse_date, without_time
from tagback.tables import label_key
from tagback.tables.headings import header_key
from tagback.tables.labels import Cell, Cells, is_blank

NEARLY_ALL = 0.9
SAMPLE = 200  # distinct cells, by which a column is judged to hold dates
OF_RECAPTURE = re.compile(
    r"recap|recov|retur|encounter|caught|harvest|reported|^rec(?![a-z])|wiederf|rückf|gjenf|genfang|återf|terug|repris"
    r"|recup|ricatt"
)
OF_RELEASE = re.compile(r"rel(?![a-z])|releas|tagg|mark")
OF_PAPERWORK = re.compile(r"enter|entry|modif|updat|creat|expir|paid|sent|birth|hatch")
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


def take_dates(export: Export, events: list[str]) -> None:
    """An event without a date gets the only column of dates that can be its own."""
    chosen = {}
    for event in (it for it in events if not export.has(f"{it}_date", f"{it}_year")):
        other = OF_RECAPTURE if event == "release" else OF_RELEASE
        found = [
            position
            for position in export.unused
            if not any(words.search(label_key(export.headers[position])) for words in (other, OF_PAPERWORK))
            and holds_dates(export.cells(position))
        ]
        if export.schema.name == "records":  # every fish was released, but not all came back
            found = [it for it in found if _is_of_all_fish(export, it) == (event == "release")]
        elif event != export.event:
            return
        if len(found) != 1:
            return
        chosen[event] = found[0]
    for event, position in chosen.items():
        export.take(position, f"{event}_date", "no other column can hold those dates")


def _is_of_all_fish(export: Export, position: int) -> bool:
    full = export.words(position).marked.mean() > NEARLY_ALL
    return bool(full) and not OF_RECAPTURE.search(label_key(export.headers[position]))


def holds_dates(cells: Cells) -> bool:
    def is_date(cell: Cell) -> bool:
        written = isinstance(cell, datetime.date) or (
            isinstance(cell, str) and re.search(r"\w[/.\- ]+\w+[/.\-, ]", cell)
        )
        return bool(written) and any(parse_date(without_time(cell), order) for order in ("dmy", "mdy"))

    filled = [cell for cell in pd.unique(cells)[:SAMPLE] if not is_blank(cell) and not is_code(cell)]
    return bool(filled) and sum(map(is_date, filled)) >= NEARLY_ALL * len(filled)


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
            raise export.missing("tag", purpose, *[export.headers[pair[side]] for pair in pairs[:1]])
        header = export.headers[pairs[0][side]]
        # Two tables' own row numbers would match as well.
        if not OF_TAGS.search(label_key(header)) and all(tag.isdecimal() for tag in reported[pairs[0][1]]):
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
    found = {}
    for position in export.unused:
        words = export.words(position)
        meanings = FATES | _meanings_of_flags(export.headers[position], words) | dict(codes)
        if not words.filled & meanings.keys():
            continue
        at_large = words.usual(~recaptured) & words.where([word not in meanings for word in words.distinct])
        if not all(word in meanings or is_code(word) for word in words.among(recaptured | ~at_large).filled):
            continue
        fates = np.array([meanings.get(word, "") for word in words.distinct], object)[words.codes]
        marked, own = words.marked & ~at_large, fates[recaptured]
        at_tagging = marked[~recaptured].sum() > (~recaptured).sum() / 2
        matters = (own == "released").any() or words.filled & codes.keys()
        if matters and not at_tagging and ((own != "").mean() >= NEARLY_ALL or words.filled & codes.keys()):
            found[position] = np.where(recaptured | marked, fates, "")
    if len(found) == 1:
        [(position, fates)] = found.items()
        counts = " and ".join(f"{(fates == fate).sum():,} fish were {fate}" for fate in ("kept", "released"))
        export.take(position, "fate", f"it says that {counts}", fates)
    return len(found) == 1


def _meanings_of_flags(header: str, words: Words) -> dict[str, str]:
    if not words.are_flags or not (found := KEPT_IF_YES.fullmatch(header_key(header))):
        return {}
    return {word: "kept" if YES_OR_NO[word] == bool(found[1]) else "released" for word in words.filled}


def further_recaptures(export: Export, recaptured: Mask) -> Mask:
    """The rows of a joined table that a column such as `recovered` marks, just as it marks the known recaptures."""
    further = np.zeros(export.size, bool)
    for position in export.unused:
        if not OF_RECAPTURE.search(label_key(export.headers[position])):
            continue
        words = export.words(position)
        marked = words.marked
        extra = marked & ~recaptured
        most = (~recaptured).sum() * (NEARLY_ALL if words.are_flags else 0.5)
        if 0 < extra.sum() <= most and marked[recaptured].sum() >= NEARLY_ALL * recaptured.sum():
            further |= extra
            export.consulted.add(position)
            header = export.headers[position]
            part = next((it for it in PARTS if it in label_key(header) and not export.has(f"recapture_{it}")), None)
            use = f" To read it as their {part}, {export.origin.hint(f'columns.recapture_{part}={header}')}."
            export.notes.append(
                f"{export.name}: '{header}' marks {extra.sum():,} recaptures that have no date.{use * bool(part)} If "
                f"those fish did not come back, {export.origin.hint(f'ignore={header}')}."
            )
    return further
