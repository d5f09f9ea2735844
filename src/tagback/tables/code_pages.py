"""Which code pages, the encodings older than Unicode, make sense of a text that is not UTF-8.

A table has only a few words beyond ASCII, too few for the statistics of a general detector. So each code page is scored
by whether it spells those words in the usual letters of one of its languages.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

# The letters beyond ASCII of each language that is written in these code pages.
WESTERN = ("àâçéèêëîïôùûüœ", "äöüßé", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "æøåäöé", "áéíóúýþæöð", "äöõüšž")
CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
COMMON_SYMBOLS = "°±µ²³×€£–—‘’“”…\xa0"
WORD = re.compile(r"[^\x00-@\[-`{-\x7f]+")  # a run of ASCII letters and of characters beyond ASCII

SAMPLE_BYTES = 1_000_000
SAMPLE_CELLS = 200
RARE_LETTER_SCORE = 0.6  # where one of an alphabet's commonest letters scores 1
HALF_WIDTH_KANA_SCORE = 0.7  # below 1, since many other texts can also be read as these Japanese letters
PLAUSIBLE_SHARE = 0.6  # of the best score; a code page that scores less is not offered

Scorer = Callable[[Sequence[str]], float]  # from words to how usual they are, between 0 and 1


class CodePageReading(NamedTuple):
    """A code page that could be a file's, and one of the file's cells as it would then read."""

    code_page: str
    script: str  # its name for the user, such as "Cyrillic"
    example: str


def _mean_score(
    words: Sequence[str], letter_score: Callable[[str], float], is_possible: Callable[[str], bool]
) -> float:
    """The mean score of the letters beyond ASCII. Those of an impossible word score 0."""
    scores = []
    for word in words:
        possible = is_possible(word)
        scores += [letter_score(letter) if possible else 0 for letter in word if not letter.isascii()]
    return sum(scores) / len(scores) if scores else 0


def _has_usual_case(word: str) -> bool:
    """Whether the word is written as TROUT, Trout or trout."""
    return word.isupper() or word[1:] == word[1:].lower()


def _latin_scorer(*alphabets: str) -> Scorer:
    """A scorer for languages in Latin letters, where accented letters stand among plain ones and symbols do not."""

    def is_possible(word: str) -> bool:
        if len(word) > 1 and not re.search("[A-Za-z]", word):
            return False
        return _has_usual_case(word) and not re.search("[a-zA-Z][±²³£][a-z]", word)

    def score_in_language(words: Sequence[str], alphabet: str) -> float:
        usual = alphabet + alphabet.upper() + COMMON_SYMBOLS
        return _mean_score(words, lambda letter: letter in usual, is_possible)

    return lambda words: max(score_in_language(words, alphabet) for alphabet in alphabets)


def _alphabet_scorer(letters: str, commonest: str, misspelt: str = "") -> Scorer:
    """A scorer for an alphabet other than the Latin, which fills whole words.

    Several alphabets share the same bytes, but not their `commonest` letters. `misspelt` is a pattern that no word has,
    such as a final letter in its middle.
    """
    impossible = f"[A-Za-z]|{misspelt}" if misspelt else "[A-Za-z]"

    def letter_score(letter: str) -> float:
        if letter.lower() in commonest:
            return 1
        return RARE_LETTER_SCORE if re.match(f"[{letters}]", letter.lower()) else 0

    def is_possible(word: str) -> bool:
        return _has_usual_case(word) and not re.search(impossible, word)

    return lambda words: _mean_score(words, letter_score, is_possible)


def _double_byte_scorer(code_page: str, *common_ranges: tuple[int, int], least_second_byte: int = 0) -> Scorer:
    """A scorer for Chinese, Japanese or Korean. Each standard puts its common characters in ranges of their own."""

    def character_score(character: str) -> float:
        code = int.from_bytes(character.encode(code_page, "replace"))
        if code < 256:  # a single byte
            return HALF_WIDTH_KANA_SCORE
        return code % 256 >= least_second_byte and any(first <= code <= last for first, last in common_ranges)

    return lambda words: _mean_score(words, character_score, lambda word: not re.search("[a-z]", word))


# Each code page's script and scorer. Among equal scores, the earlier is preferred.
CODE_PAGES: dict[str, tuple[str, Scorer]] = {
    "cp1252": ("Western European", _latin_scorer(*WESTERN)),
    "cp1250": ("Central European", _latin_scorer(*CENTRAL)),
    "cp1254": ("Turkish", _latin_scorer("çğıİöşüâ")),
    "cp1257": ("Baltic", _latin_scorer("āčēģīķļņšūž", "ąčęėįšųūž")),
    "cp1258": ("Vietnamese", _latin_scorer("àáâăđèéêíóôơùúư\u0300\u0301\u0303\u0309\u0323")),
    "mac_roman": ("Macintosh", _latin_scorer(*WESTERN)),
    "cp850": ("MS-DOS", _latin_scorer(*WESTERN)),
    "cp932": ("Japanese", _double_byte_scorer("cp932", (0x8140, 0x8396), (0x889F, 0x9872))),
    "cp949": ("Korean", _double_byte_scorer("cp949", (0xB0A1, 0xC8FE), least_second_byte=0xA1)),
    "gbk": (
        "simplified Chinese",
        _double_byte_scorer("gbk", (0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9), least_second_byte=0xA1),
    ),
    "cp950": ("traditional Chinese", _double_byte_scorer("cp950", (0xA140, 0xC67E))),
    "cp1251": ("Cyrillic", _alphabet_scorer("а-яёіїєґђјљњћџў", "оеаинтсрвлкмдпуь", misspelt="^[ьыъ]")),
    "cp1253": ("Greek", _alphabet_scorer("ΐά-ώ", "αοιετνησυρπκμλςάέίόή", misspelt="ς.")),
    "cp1255": ("Hebrew", _alphabet_scorer("א-ת", "יוהלארתבמשנ", misspelt="[ךםןףץ].")),
    "cp1256": ("Arabic", _alphabet_scorer("ء-يپچژکگ", "اليمونربتةسد", misspelt="ة.")),
    "cp874": ("Thai", _alphabet_scorer("ก-๎", "านรอกเงมยลวดทสตะปั่้ิี")),
}


def plausible_readings(content: bytes) -> list[CodePageReading]:
    """The code pages that could be the file's, the likeliest first. There is always one, as some read any bytes."""
    cells = _cells_beyond_ascii(content)
    example = max(cells, key=_distinct_high_bytes, default=b"")
    scores: dict[CodePageReading, float] = {}
    for code_page, (script, scorer) in CODE_PAGES.items():
        with suppress(UnicodeDecodeError):
            content.decode(code_page)  # a code page must read the whole file, and not only the sample
            words = WORD.findall(b" ".join(cells).decode(code_page))
            reading = CodePageReading(code_page, script, example.decode(code_page).strip())
            scores[reading] = scorer(words)
    ranked = sorted(scores, key=lambda reading: -scores[reading])
    return [reading for reading in ranked if scores[reading] >= PLAUSIBLE_SHARE * scores[ranked[0]]]


def _cells_beyond_ascii(content: bytes) -> list[bytes]:
    """A sample of the distinct cells that are not plain ASCII."""
    if len(content) > SAMPLE_BYTES:
        content = content[:SAMPLE_BYTES].rpartition(b"\n")[0]
    cells = re.split(rb'[\r\n\t,;"]', content)  # no code page has these bytes within a character
    distinct = dict.fromkeys(cell for cell in cells if not cell.isascii())
    return list(distinct)[:SAMPLE_CELLS]


def _distinct_high_bytes(cell: bytes) -> int:
    """How many different bytes beyond ASCII a cell starts with. The more, the better it tells code pages apart."""
    return len({byte for byte in cell[:30] if byte > 127})
