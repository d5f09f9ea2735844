"""What a header speaks of, where it is none of those that `schemas.py` lists."""

import re

from tagback.tables.text import text_key

ABOUT_RECAPTURE = re.compile(
    r"recap|recov|retur|encounter|caught|harvest|reported|^rec(?![a-z])|wiederf|rückf|gjenf|genfang|återf|terug|repris"
    r"|recup|ricatt"
)
ABOUT_RELEASE = re.compile(r"rel(?![a-z])|releas|tagg|mark")
ABOUT_TAGS = re.compile(r"tag|floy|t-?bar|dart|pit|mar[kcq]|merk|märk|band|ring|etiq|fish")
# Such as the date on which a record was entered, or a reward paid.
ABOUT_OTHER_DATES = re.compile(r"enter|entry|modif|updat|creat|expir|paid|sent|birth|hatch")
NAMES_EVENTS = re.compile(r"(event|action|activity|encounter)( (type|code|kind))?|(record|capture|row|obs\w*) type")


def header_words(header: str) -> str:
    """The header in lower case, with spaces between its words: "tag type" for TagType or tag_type."""
    split_at_capitals = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return " ".join(re.split(r"[_. ]+", text_key(split_at_capitals))).strip(" ?")


def mentions_recapture(header: str) -> bool:
    return bool(ABOUT_RECAPTURE.search(text_key(header)))


def mentions_release(header: str) -> bool:
    return bool(ABOUT_RELEASE.search(text_key(header)))


def mentions_other_dates(header: str) -> bool:
    """Whether any dates under this header would be those of something other than a release or a recapture."""
    return bool(ABOUT_OTHER_DATES.search(text_key(header)))


def is_header_of_events(header: str) -> bool:
    """Whether it is one such as "event" or "record type", whose column names the kind of each row."""
    return bool(NAMES_EVENTS.fullmatch(header_words(header)))
