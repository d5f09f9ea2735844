"""The kinds of event that a row of the records can be. docs/reference/events.md describes them."""

from tagback.study.unknown_fates import UNKNOWN

UNDECIDED = ""  # a row that stays so is a release among the releases, and a return among the recaptures
TAGGED = "tagged"
NOT_TAGGED = "not tagged"
EMPTY = "empty line"
KEPT = "kept"
RELEASED = "released"
RETURNED = "returned"  # reported by a fisher, without a fate
FOUND_DEAD = "found dead"
CREW = "recaptured by the crew"
DETECTED = "detected"
UNKNOWN_KIND = "kind not known"
MISPLACED_RETURN = "return among the releases"

RETURNS = (KEPT, RELEASED, RETURNED)
ENCOUNTERS = (FOUND_DEAD, CREW, DETECTED)  # a tagged fish is met again, but not by a fisher
# These are neither releases nor returns, and no fault either.
NOT_COUNTED = (NOT_TAGGED, EMPTY, *ENCOUNTERS, UNKNOWN_KIND, MISPLACED_RETURN)

# Ambiguous meanings of a word. The table, and the other words of its column, decide which kind each becomes.
RECAPTURE = "recapture"  # by a fisher, or by the crew
DEAD = "dead"  # kept, or found dead
SURVEY = "survey"  # the crew's work, or a fishery
RECEIVER = "receiver"  # a detection, or the way in which a return was noticed
HANDLED = "handled"  # not tagged, or recaptured by the crew

AFTER_TAGGING = (*RETURNS, *ENCOUNTERS, RECAPTURE, DEAD)

# The kind for each value that the options `events` and `fates` accept.
EVENT_CHOICES = {
    "tagged": TAGGED,
    "not tagged": NOT_TAGGED,
    "kept": KEPT,
    "released": RELEASED,
    "returned": RETURNED,
    "found dead": FOUND_DEAD,
    "detected": DETECTED,
    "crew": CREW,
    "empty": EMPTY,
}
FATE_CHOICES = {
    "kept": KEPT,
    "released": RELEASED,
    "found dead": FOUND_DEAD,
    "detected": DETECTED,
    UNKNOWN: RETURNED,
    "crew": CREW,
}
