"""The one error that bad input raises, and the wording that its messages share."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used. The message says where and why."""


def suggestion(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or lists the choices if none is near."""
    names = [str(choice) for choice in choices]
    same_but_for_case = [name for name in names if name.casefold() == str(word).casefold()]
    nearest = same_but_for_case or get_close_matches(str(word), names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {listing(names, 30)}."


def refuse_unknown(words: Iterable[object], known: Collection[str], where: str, noun: str = "key") -> None:
    """Raise an error, with a suggestion, for the first of the words that is not among the `known`."""
    for word in words:
        if not isinstance(word, str) or word not in known:
            raise InputError(f"{where}: unknown {noun} '{word}'. {suggestion(word, known)}")


def listing(items: Iterable[object], most: int = 6) -> str:
    """The items as text for a message, cut short after `most` of them: "a, b, c and 4 more"."""
    names = [str(item) for item in items]
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed
