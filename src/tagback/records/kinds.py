"""The kinds of event that a row can be, and the words by which people name them."""

import re
from collections.abc import Mapping
from functools import lru_cache

from tagback.errors import InputError, refuse_unknown
from tagback.records.reading.date_parsing import is_code
from tagback.records.reading.input_table import spaced
from tagback.study.unknown_fates import UNKNOWN
from tagback.tables.labels import cell_key
from tagback.tables.text import text_key

TAGGED, NOT_TAGGED, EMPTY = "tagged", "not tagged", "empty line"
KEPT, RELEASED, RETURNED = "kept", "released", "returned"  # the last is a return whose fate is not told
FOUND_DEAD, CREW, DETECTED = "found dead", "recaptured by the crew", "detected"
IN_DOUBT, MISPLACED = "kind not known", "return among the releases"
RETURNS = (KEPT, RELEASED, RETURNED)
ENCOUNTERS = (FOUND_DEAD, CREW, DETECTED)
# These are neither releases nor returns, and no fault either.
OTHERS = (NOT_TAGGED, EMPTY, *ENCOUNTERS, IN_DOUBT, MISPLACED)

# As the settings `events` and `fates` name them.
ANSWERS = {kind: kind for kind in (TAGGED, NOT_TAGGED, *RETURNS, FOUND_DEAD, DETECTED)} | {"crew": CREW, "empty": EMPTY}
FATES = {kind: kind for kind in (KEPT, RELEASED, FOUND_DEAD, DETECTED)} | {UNKNOWN: RETURNED, "crew": CREW}

# Words whose meaning depends on the words beside them.
RECAPTURE, DEAD, SURVEY, RECEIVER, HANDLED = "recapture", "dead", "survey", "receiver", "handled"
WITH_OR_WITHOUT = r"(with|without|w/o?|no)? ?(the )?tags? ?(on|in|intact|attached|left (on|in)|removed|off|cut( off)?)?"
WORDS = {
    TAGGED: r"tag(ged|ging)?|mark(ed|ing)?|new( tag| fish|ly tagged)?|(initial|first)( capture| tagging)?|deploy\w*"
    r"|tag(ged)? (and|&) released?",
    NOT_TAGGED: r"not? (tag(ged)?|mark(ed)?)|un(tagg|mark)ed|released (untagged|unmarked)",
    HANDLED: r"(measured|handled)( only)?",
    KEPT: r"kept|(\w+ )?harvest(ed)?|retained|killed|landed|sold|caught (and|&) kept",
    RELEASED: rf"(re-?)?released?( alive)?([ ,;:(/-]+{WITH_OR_WITHOUT}\)?)?|(catch|caught) (and|&) released?|let go",
    RETURNED: r"(tag |angler )?(return(ed)?|report(ed)?)|recover(y|ed)|caught|angler( catch| recapture)?",
    FOUND_DEAD: r"found dead|dead,? found|carcass( recovery)?|natural (mortality|death)|predat(ed|ion)"
    r"|(fish|winter|summer) ?kill|washed (up|ashore)|floating( dead)?|dead,? floating|(.*\W)?just (the )?tag"
    r"|(tag found|found tag)( (on|at|along) (the )?(beach|shore|bank|bottom))?",
    CREW: r"crew recap(ture)?|recaptured by (the )?crew|(survey|research|live) recap(ture)?",
    DETECTED: r"((acoustic|pit|receiver|antenna) )?detect(ed|ions?)|ping|(re)?located|relocation|re-?sight(ed|ing)?",
    RECAPTURE: r"re-?cap(tured?)?",
    DEAD: r"dead|died|mort(ality)?",
    SURVEY: r"(?!.*(creel|angler|mail|phone|port|dock)).*"
    r"\b(crew|staff|dnr|biologists?|survey|research|(electro-?|e-?)fishing|ef|shock\w*)\b.*",
    RECEIVER: r".*\b(antenna|receiver|telemetry|tracking)\b.*",
    EMPTY: r"empty line",
}
MOST_WORDS = 2000  # distinct ones, in a column that may name kinds of event
OF_EVENTS = re.compile(r"(event|action|activity|encounter)( (type|code|kind))?|(record|capture|row|obs\w*) type")
PATTERNS = {kind: re.compile(words) for kind, words in WORDS.items()}


@lru_cache(maxsize=4096)
def kind_of(word: str) -> str:
    """One of the keys of `WORDS`, or "". A code such as R could mean retained or released, so none is guessed."""
    text = text_key(word).replace("_", " ").rstrip(".!")
    return next((kind for kind, pattern in PATTERNS.items() if pattern.fullmatch(text)), "")


def is_header_of_events(header: str) -> bool:
    return bool(OF_EVENTS.fullmatch(spaced(header)))


def fate_of(word: str) -> str:
    """What a word means in a column of fates; "" if that is not known."""
    kind = kind_of(word)
    if kind in (*RETURNS, *ENCOUNTERS, DEAD):
        return kind
    return RETURNED if is_code(word) or kind == RECAPTURE else ""


def fates_of(given: Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(given, Mapping | None):
        raise InputError('fates: must look like {"H": "kept", "R": "released"}.')
    return _checked(given or {}, FATES, "fates", "fate", "")


def events_of(given: object) -> dict[str, dict[str, str]]:
    """For each column, the kind of event that each of its labels stands for."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(it, Mapping) and it for it in given.values()):
        raise InputError('events: must name a column and its labels, as in events = { method = { fyke = "crew" } }.')
    return {str(name): _checked(it, ANSWERS, f"events {name}", "kind", str(name)) for name, it in given.items()}


def _checked(given: Mapping[str, str], known: Mapping[str, str], where: str, noun: str, column: str) -> dict[str, str]:
    answers = {cell_key(label, column): text_key(answer) for label, answer in given.items()}
    refuse_unknown(answers.values(), known, where, noun)
    return {label: known[answer] for label, answer in answers.items()}
