"""Which code pages make sense of a text that is not UTF-8.

A table has only a few words beyond ASCII, too few for the statistics of a general detector. So each code page is judged
by whether it spells those words in the usual letters of one of its languages.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

WESTERN = ("àâçéèêëîïôùûüœ", "äöüßé", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "æøåäöé", "áéíóúýþæöð", "äöõüšž")
CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
SIGNS = "°±µ²³×€£–—‘’“”…\xa0"
MOST_BYTES, MOST_CELLS = 1_000_000, 200  # that are looked at
Judge = Callable[[Sequence[str]], float]  # from words to how usual they are, between 0 and 1


class Reading(NamedTuple):
    code_page: str
    script: str
    example: str


def _share(words: Sequence[str], merit: Callable[[str], float], is_possible: Callable[[str], bool]) -> float:
    merits = [merit(letter) * is_possible(word) for word in words for letter in word if not letter.isascii()]
    return sum(merits) / len(merits) if merits else 0


def _has_plain_case(word: str) -> bool:
    return word.isupper() or word[1:] == word[1:].lower()


def _latin(*alphabets: str) -> Judge:
    """Accented letters stand among plain ones, and signs do not."""

    def is_possible(word: str) -> bool:
        plain = len(word) == 1 or re.search("[A-Za-z]", word)
        return _has_plain_case(word) and bool(plain) and not re.search("[a-zA-Z][±²³£][a-z]", word)

    def in_language(words: Sequence[str], alphabet: str) -> float:
        return _share(words, lambda it: it in alphabet + alphabet.upper() + SIGNS, is_possible)

    return lambda words: max(in_language(words, alphabet) for alphabet in alphabets)


def _alphabet(letters: str, commonest: str, misspelt: str = "") -> Judge:
    """A script of its own, which fills whole words. Several alphabets share the same bytes, but not their commonest."""

    def merit(letter: str) -> float:
        return 1 if letter.lower() in commonest else 0.6 * bool(re.match(f"[{letters}]", letter.lower()))

    def is_possible(word: str) -> bool:
        return _has_plain_case(word) and not re.search(f"[A-Za-z]{misspelt}", word)

    return lambda words: _share(words, merit, is_possible)


def _ideographs(code_page: str, *common: tuple[int, int], lowest: int = 0) -> Judge:
    """Each standard puts its common characters in a range of their own, where the second byte is `lowest` or more."""

    def merit(character: str) -> float:
        code = int.from_bytes(character.encode(code_page, "replace"))
        if code < 256:  # Japanese half-width kana, as which many other texts can also be read
            return 0.7
        return code % 256 >= lowest and any(first <= code <= last for first, last in common)

    return lambda words: _share(words, merit, lambda word: not re.search("[a-z]", word))


# Among equals, the earlier is preferred.
CODE_PAGES: dict[str, tuple[str, Judge]] = {
    "cp1252": ("Western European", _latin(*WESTERN)),
    "cp1250": ("Central European", _latin(*CENTRAL)),
    "cp1254": ("Turkish", _latin("çğıİöşüâ")),
    "cp1257": ("Baltic", _latin("āčēģīķļņšūž", "ąčęėįšųūž")),
    "cp1258": ("Vietnamese", _latin("àáâăđèéêíóôơùúư\u0300\u0301\u0303\u0309\u0323")),
    "mac_roman": ("Macintosh", _latin(*WESTERN)),
    "cp850": ("MS-DOS", _latin(*WESTERN)),
    "cp932": ("Japanese", _ideographs("cp932", (0x8140, 0x8396), (0x889F, 0x9872))),
    "cp949": ("Korean", _ideographs("cp949", (0xB0A1, 0xC8FE), lowest=0xA1)),
    "gbk": ("simplified Chinese", _ideographs("gbk", (0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9), lowest=0xA1)),
    "cp950": ("traditional Chinese", _ideographs("cp950", (0xA140, 0xC67E))),
    "cp1251": ("Cyrillic", _alphabet("а-яёіїєґђјљњћџў", "оеаинтсрвлкмдпуь", "|^[ьыъ]")),
    "cp1253": ("Greek", _alphabet("ΐά-ώ", "αοιετνησυρπκμλςάέίόή", "|ς.")),
    "cp1255": ("Hebrew", _alphabet("א-ת", "יוהלארתבמשנ", "|[ךםןףץ].")),
    "cp1256": ("Arabic", _alphabet("ء-يپچژکگ", "اليمونربتةسد", "|ة.")),
    "cp874": ("Thai", _alphabet("ก-๎", "านรอกเงมยลวดทสตะปั่้ิี")),
}
WORD = re.compile(r"[^\x00-@\[-`{-\x7f]+")


def readings(content: bytes) -> list[Reading]:
    """The same cell in each code page that could be the file's, the likeliest first. Some can read any bytes."""
    sample = content[:MOST_BYTES].rpartition(b"\n")[0] if len(content) > MOST_BYTES else content
    # No code page has these bytes within a character.
    cells = list(dict.fromkeys(cell for cell in re.split(rb'[\r\n\t,;"]', sample) if not cell.isascii()))[:MOST_CELLS]
    example = max(cells, key=lambda cell: len({byte for byte in cell[:30] if byte > 127}), default=b"")
    merits: dict[Reading, float] = {}
    for code_page, (script, judge) in CODE_PAGES.items():
        with suppress(UnicodeDecodeError):
            content.decode(code_page)
            words = WORD.findall(b" ".join(cells).decode(code_page))
            merits[Reading(code_page, script, example.decode(code_page).strip())] = judge(words)
    ranked = sorted(merits, key=lambda reading: -merits[reading])
    return [reading for reading in ranked if merits[reading] >= 0.6 * merits[ranked[0]]]
