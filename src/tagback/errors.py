"""The one error that bad input raises, and the wording that its messages share."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input cannot be used. The message says where and why."""


def suggestion(word: object, choices: Iterable[object]) -> str:
    """The nearest right word, or else all of them."""
    names = [str(choice) for choice in choices]
    nearest = [name for name in names if name.casefold() == str(word).casefold()]
    nearest = nearest or get_close_matches(str(word), names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {listing(names, 30)}."


def refuse_unknown(words: Iterable[object], known: Collection[str], where: str, noun: str = "key") -> None:
    for word in words:
        if not isinstance(word, str) or word not in known:
            raise InputError(f"{where}: unknown {noun} '{word}'. {suggestion(word, known)}")


def listing(items: Iterable[object], most: int = 6) -> str:
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown
