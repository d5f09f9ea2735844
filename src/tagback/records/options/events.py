"""The options `events` and `fates`, by which the user says which kind of event a label stands for.

`classifying` applies them.
"""

from collections.abc import Mapping

from tagback.errors import InputError, refuse_unknown
from tagback.records.kinds import EVENT_CHOICES, FATE_CHOICES
from tagback.tables.labels import cell_key
from tagback.tables.text import text_key


def parse_fates(given: Mapping[str, str] | None) -> dict[str, str]:
    """The kind of event for each code in the column of fates."""
    if not isinstance(given, Mapping | None):
        raise InputError('fates: must look like {"H": "kept", "R": "released"}.')
    return _kinds_by_label(given or {}, FATE_CHOICES, where="fates", noun="fate")


def parse_events(given: object) -> dict[str, dict[str, str]]:
    """For each column, the kind of event for each of its labels."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(labels, Mapping) and labels for labels in given.values()):
        raise InputError('events: must name a column and its labels, as in events = { method = { fyke = "crew" } }.')
    return {
        str(column): _kinds_by_label(labels, EVENT_CHOICES, where=f"events {column}", noun="kind", column=str(column))
        for column, labels in given.items()
    }


def _kinds_by_label(
    given: Mapping[str, str], choices: Mapping[str, str], *, where: str, noun: str, column: str = ""
) -> dict[str, str]:
    chosen = {cell_key(label, column): text_key(choice) for label, choice in given.items()}
    refuse_unknown(chosen.values(), choices, where, noun)
    return {label: choices[choice] for label, choice in chosen.items()}
