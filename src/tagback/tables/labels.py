"""When two labels are the same, and when they are so alike that one is probably a slip.

Filters, groups, fisheries, areas, `fixed` and the app all compare labels by `label_key`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import combinations

from tagback.tables.text import as_text, is_blank, text_key, tidy

MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:size]: number for number, name in enumerate(MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
QUARTERS = {
    form.format(n=number, nth=nth): number
    for number, ordinals in enumerate([("1st", "first"), ("2nd", "second"), ("3rd", "third"), ("4th", "fourth")], 1)
    for nth in ordinals
    for form in ("q{n}", "q {n}", "{n}q", "qtr{n}", "qtr {n}", "quarter {n}", "{nth} quarter", "{nth} qtr")
}
OF_MONTHS, OF_QUARTERS = re.compile(r"month|(?<![a-z])mon(?![a-z])"), re.compile(r"quarter|qtr|season")
OF_AMOUNTS = re.compile(r"reward|bounty|amount|value|price|len|size|mesh|weight|depth")

# Only known currencies and units, since other letters may change the meaning, as in 5k, 50c and the division 3M.
SIGN = r"[a-z]{0,3} ?[$£€¥₩₹₱₺₽฿]"
CURRENCY = (
    r"(?:dollar|euro|pound|peso|franc)s?|kr\.?|kron(?:e|er|or)|yen|rand|zł"
    r"|usd|cad|aud|nzd|eur|gbp|chf|nok|sek|dkk|isk|pln|jpy|cny|krw|twd|idr|inr|php|zar|brl|mxn|clp|fjd|pgk|scr"
)
SIGNS = {"$": r"dollar|[a-z]+\$|usd|cad|aud|nzd|fjd", "€": "euro?", "£": "pound|gbp", "kr": r"kron\w+|nok|sek|dkk|isk"}
UNIT = r"mm|cm|kg|lbs?|in|inch(?:es)?"
QUANTITY = re.compile(
    rf"(?:(?P<before>{SIGN}|(?:{CURRENCY})(?= )) ?)?(?P<number>\d[\d.,'’ ]*?)(?:[.,]-)?"
    rf"(?: ?(?P<after>{SIGN}|{CURRENCY}|{UNIT})\.?)?"
)
THOUSANDS = re.compile(r"[.,'’ ](?=\d{3}(?!\d))")
DECIMAL = re.compile(r"0*(\d+)(?:\.(\d*?)0*)?")
MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
PADDING = re.compile(r"(?<=[a-z])( ?)0+(?=\d)")
PUNCTUATION = re.compile(r"(?<=[^\W\d_])[ .\-_]+(?=[^\W\d_])|(?<=\w)[.,;:]+$")
SHORTEST_WORD = 5  # letters; one letter rightly tells shorter words apart, as in IVa and IVb
RARE_SPELLING = 0.2  # as common as the other
MOST_COMPARED = 300


def label_key(label: object, column: str = "") -> str:
    """The same for every way of writing one label: Bay and bay, 01 and 1, $5 and 5.00, 250 mm and 250.

    Where the `column` is one of months or quarters, so are May and 5, or Q1 and 1. Elsewhere May is just a name.
    """
    return _plain(text_key(label), column)


def cell_key(cell: object, column: str = "") -> str:
    """Of a cell as it comes from the user, and "" for a blank."""
    return _plain(exact_key(cell), column)


def exact_key(cell: object) -> str:
    """Where only letter case makes no difference, as in a tag number."""
    return "" if cell is None or is_blank(tidied := tidy(cell)) else text_key(as_text(tidied))


@lru_cache(maxsize=4096)
def _plain(text: str, column: str) -> str:
    if OF_MONTHS.search(column.lower()) and text.rstrip(".") in MONTHS:
        return str(MONTHS[text.rstrip(".")])
    if OF_QUARTERS.search(column.lower()) and text in QUARTERS:
        return str(QUARTERS[text])
    number, unit = without_unit(text)
    if unit and not re.fullmatch(UNIT, unit):  # money has at most two decimals
        number = THOUSANDS.sub("", number).replace(",", ".")
    if (found := DECIMAL.fullmatch(number)) and not MAY_BE_THOUSANDS.fullmatch(number):
        decimals = found[2] if unit or OF_AMOUNTS.search(column.lower()) else number.partition(".")[2]  # site 1.10
        return f"{found[1]}.{decimals}" if found[2] else found[1]
    return PADDING.sub(r"\1", text)


def without_unit(label: object) -> tuple[str, str]:
    """The number and the unit or currency of such as 250 mm or $5. Any other label has the unit ""."""
    text = text_key(label)
    if not (found := QUANTITY.fullmatch(text)) or not (unit := found["after"] or found["before"]):
        return text, ""
    return found["number"], unit.replace(" ", "").removesuffix("es").rstrip("s.").replace("inch", "in")


def in_other_units(labels: Iterable[object]) -> tuple[object, object] | None:
    """Two labels that have one key but different units, such as 5 mm and 5 cm."""
    seen: dict[str, object] = {}
    for label in labels:
        if unit := without_unit(label)[1]:
            other = seen.setdefault(label_key(label), label)
            if not _may_be_one_unit(unit, without_unit(other)[1]):
                return label, other
    return None


def _may_be_one_unit(first: str, second: str) -> bool:
    """Such as $ and USD, but not USD and CAD."""
    pairs = ((first, second), (second, first))
    return first == second or any(sign in SIGNS and re.fullmatch(SIGNS[sign], name) for sign, name in pairs)


def spellings(labels: Iterable[str], column: str = "") -> dict[str, str]:
    """For each label, the one spelling that stands for it: a bare number if there is one, and else the first."""
    keys = {label: label_key(label, column) for label in labels}
    chosen: dict[str, str] = {}
    for label, key in keys.items():
        if key not in chosen or (label == key and key[:1].isdecimal()):
            chosen[key] = label
    return {label: chosen[key] for label, key in keys.items()}


def bare_key(label: object, column: str = "") -> str:
    """Also ignores punctuation. Labels that share only this are probably one label, misspelt."""
    return PUNCTUATION.sub("", label_key(label, column))


def near_spellings(counts: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """Pairs of the rarer and the commoner of two labels that differ only in punctuation, or by a slip of the pen.

    Also pairs of an initial and the one word that it can stand for.
    """
    if len(counts) > MOST_COMPARED:
        return
    for initial in (label for label in counts if len(label) == 1 and label.isalpha()):
        words = [it for it in counts if it.isalpha() and len(it) > 3 and text_key(it[0]) == text_key(initial)]
        if len(set(map(text_key, words))) == 1:
            yield initial, words[0]
    for common, rare in combinations(sorted(counts, key=lambda label: -counts[label]), 2):
        if label_key(rare) == label_key(common):
            continue
        is_rare = counts[rare] <= RARE_SPELLING * counts[common]
        if bare_key(rare) == bare_key(common) or (is_rare and _one_slip_apart(label_key(rare), label_key(common))):
            yield rare, common


def _one_slip_apart(first: str, second: str) -> bool:
    """In one long word, a letter is missing, wrong, or swapped with the next."""
    if first.count(" ") != second.count(" "):
        return False
    differing = [(a, b) for a, b in zip(first.split(" "), second.split(" "), strict=True) if a != b]
    if len(differing) != 1:
        return False
    short, long = sorted(differing[0], key=len)
    if len(long) < SHORTEST_WORD or not (short + long).isalpha():
        return False
    at = next((i for i, letter in enumerate(short) if letter != long[i]), len(short))
    missing = short == long[:at] + long[at + 1 :]
    wrong = short[at + 1 :] == long[at + 1 :] and at < len(long) - 1  # a last letter may number a site
    swapped = short == long[:at] + long[at : at + 2][::-1] + long[at + 2 :]
    return missing or wrong or swapped
