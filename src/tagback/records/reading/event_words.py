"""The words by which people name the kinds of event."""

import re
from functools import lru_cache

from tagback.records import kinds
from tagback.records.reading.date_parsing import is_missing_code
from tagback.tables.text import text_key

MOST_DISTINCT_WORDS = 2000  # in a column that is read for these words
TAG_ON_OR_OFF = r"(with|without|w/o?|no)? ?(the )?tags? ?(on|in|intact|attached|left (on|in)|removed|off|cut( off)?)?"
WORDS = {
    kinds.TAGGED: (
        r"tag(ged|ging)?|mark(ed|ing)?|new( tag| fish|ly tagged)?|(initial|first)( capture| tagging)?|deploy\w*"
        r"|tag(ged)? (and|&) released?"
    ),
    kinds.NOT_TAGGED: r"not? (tag(ged)?|mark(ed)?)|un(tagg|mark)ed|released (untagged|unmarked)",
    kinds.HANDLED: r"(measured|handled)( only)?",
    kinds.KEPT: r"kept|(\w+ )?harvest(ed)?|retained|killed|landed|sold|caught (and|&) kept",
    kinds.RELEASED: (
        rf"(re-?)?released?( alive)?([ ,;:(/-]+{TAG_ON_OR_OFF}\)?)?|(catch|caught) (and|&) released?|let go"
    ),
    kinds.RETURNED: r"(tag |angler )?(return(ed)?|report(ed)?)|recover(y|ed)|caught|angler( catch| recapture)?",
    kinds.FOUND_DEAD: (
        r"found dead|dead,? found|carcass( recovery)?|natural (mortality|death)|predat(ed|ion)"
        r"|(fish|winter|summer) ?kill|washed (up|ashore)|floating( dead)?|dead,? floating|(.*\W)?just (the )?tag"
        r"|(tag found|found tag)( (on|at|along) (the )?(beach|shore|bank|bottom))?"
    ),
    kinds.CREW: r"crew recap(ture)?|recaptured by (the )?crew|(survey|research|live) recap(ture)?",
    kinds.DETECTED: (
        r"((acoustic|pit|receiver|antenna) )?detect(ed|ions?)|ping|(re)?located|relocation|re-?sight(ed|ing)?"
    ),
    kinds.RECAPTURE: r"re-?cap(tured?)?",
    kinds.DEAD: r"dead|died|mort(ality)?",
    kinds.SURVEY: (
        r"(?!.*(creel|angler|mail|phone|port|dock)).*"
        r"\b(crew|staff|dnr|biologists?|survey|research|(electro-?|e-?)fishing|ef|shock\w*)\b.*"
    ),
    kinds.RECEIVER: r".*\b(antenna|receiver|telemetry|tracking)\b.*",
    kinds.EMPTY: r"empty line",
}
PATTERNS = {meaning: re.compile(words) for meaning, words in WORDS.items()}


@lru_cache(maxsize=4096)
def meaning_of(word: str) -> str:
    """The first key of `WORDS` that fits, or "". A code such as R could mean retained or released, so none does."""
    text = text_key(word).replace("_", " ").rstrip(".!")
    return next((meaning for meaning, pattern in PATTERNS.items() if pattern.fullmatch(text)), "")


def fate_of(word: str) -> str:
    """What a word means in a column of fates; "" if that is not known."""
    meaning = meaning_of(word)
    if meaning in (*kinds.RETURNS, *kinds.ENCOUNTERS, kinds.DEAD):
        return meaning
    if is_missing_code(word) or meaning == kinds.RECAPTURE:
        return kinds.RETURNED
    return ""
