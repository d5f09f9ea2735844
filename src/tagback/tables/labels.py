"""When two labels are the same, and when they are so alike that one is probably a slip.

A label's key is the form in which it is compared. Filters, groups, fisheries, areas, `fixed` and the app all compare
labels by `label_key`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import combinations

from tagback.tables.text import as_text, is_blank, text_key, tidy

MONTH_NAMES = "january february march april may june july august september october november december"
# Each month's number, by its first three letters, its first four (sept), and its whole name.
MONTHS = {name[:letters]: number for number, name in enumerate(MONTH_NAMES.split(), 1) for letters in (3, 4, 9)}
QUARTERS = {
    form.format(n=number, nth=nth): number
    for number, ordinals in enumerate([("1st", "first"), ("2nd", "second"), ("3rd", "third"), ("4th", "fourth")], 1)
    for nth in ordinals
    for form in ("q{n}", "q {n}", "{n}q", "qtr{n}", "qtr {n}", "quarter {n}", "{nth} quarter", "{nth} qtr")
}
# The words in a column's name that say what it holds.
MONTH_COLUMN = re.compile(r"month|(?<![a-z])mon(?![a-z])")
QUARTER_COLUMN = re.compile(r"quarter|qtr|season")
AMOUNT_COLUMN = re.compile(r"reward|bounty|amount|value|price|len|size|mesh|weight|depth")

# Only known currencies and units, since other letters may change the meaning, as in 5k, 50c and the division 3M.
CURRENCY_SYMBOL = r"[a-z]{0,3} ?[$£€¥₩₹₱₺₽฿]"
CURRENCY_NAME = (
    r"(?:dollar|euro|pound|peso|franc)s?|kr\.?|kron(?:e|er|or)|yen|rand|zł"
    r"|usd|cad|aud|nzd|eur|gbp|chf|nok|sek|dkk|isk|pln|jpy|cny|krw|twd|idr|inr|php|zar|brl|mxn|clp|fjd|pgk|scr"
)
CURRENCIES_BY_SYMBOL = {
    "$": r"dollar|[a-z]+\$|usd|cad|aud|nzd|fjd",
    "€": "euro?",
    "£": "pound|gbp",
    "kr": r"kron\w+|nok|sek|dkk|isk",
}
UNIT = r"mm|cm|kg|lbs?|in|inch(?:es)?"
QUANTITY = re.compile(
    rf"(?:(?P<before>{CURRENCY_SYMBOL}|(?:{CURRENCY_NAME})(?= )) ?)?(?P<number>\d[\d.,'’ ]*?)(?:[.,]-)?"
    rf"(?: ?(?P<after>{CURRENCY_SYMBOL}|{CURRENCY_NAME}|{UNIT})\.?)?"
)
THOUSANDS_SEPARATOR = re.compile(r"[.,'’ ](?=\d{3}(?!\d))")
DECIMAL_NUMBER = re.compile(r"0*(?P<whole>\d+)(?:\.(?P<decimals>\d*?)0*)?")  # both parts without their outer zeros
MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
ZERO_PADDING = re.compile(r"(?<=[a-z])( ?)0+(?=\d)")  # as in site 01
PUNCTUATION = re.compile(r"(?<=[^\W\d_])[ .\-_]+(?=[^\W\d_])|(?<=\w)[.,;:]+$")  # between letters, or at the end

SHORTEST_MISSPELT_WORD = 5  # letters; one letter rightly tells shorter words apart, as in IVa and IVb
SHORTEST_ABBREVIATED_WORD = 4  # letters; a shorter label may well be a code itself
RARE_SPELLING_SHARE = 0.2  # a slip is at most this common, as a share of the right spelling
MOST_LABELS_COMPARED = 300  # since every pair is compared


def label_key(label: object, column: str = "") -> str:
    """The key that all ways of writing one label share: Bay and bay, 01 and 1, $5 and 5.00, 250 mm and 250.

    Where the `column` is one of months or quarters, so do May and 5, or Q1 and 1. Elsewhere May is just a name.
    """
    return _standard_form(text_key(label), column)


def cell_key(cell: object, column: str = "") -> str:
    """The `label_key` of a cell that has not been tidied yet, or "" for a blank."""
    return _standard_form(exact_key(cell), column)


def exact_key(cell: object) -> str:
    """A stricter key for tag numbers and the like, where 01 is not 1 though letter case is ignored. "" for a blank."""
    if cell is None:
        return ""
    tidied = tidy(cell)
    return "" if is_blank(tidied) else text_key(as_text(tidied))


def bare_key(label: object, column: str = "") -> str:
    """The `label_key` without punctuation. Labels that share only this key are probably one label, misspelt."""
    return PUNCTUATION.sub("", label_key(label, column))


@lru_cache(maxsize=4096)
def _standard_form(text: str, column: str) -> str:
    """A `text_key` with months and quarters as numbers, and numbers without units or needless zeros."""
    column = column.lower()
    if MONTH_COLUMN.search(column) and text.rstrip(".") in MONTHS:
        return str(MONTHS[text.rstrip(".")])
    if QUARTER_COLUMN.search(column) and text in QUARTERS:
        return str(QUARTERS[text])
    number, unit = without_unit(text)
    if unit and not re.fullmatch(UNIT, unit):  # money has at most two decimals, so three digits are thousands
        number = THOUSANDS_SEPARATOR.sub("", number).replace(",", ".")
    match = DECIMAL_NUMBER.fullmatch(number)
    if not match or MAY_BE_THOUSANDS.fullmatch(number):
        return ZERO_PADDING.sub(r"\1", text)
    if not match["decimals"]:
        return match["whole"]
    # A reward of 1.10 is one of 1.1, but site 1.10 is not site 1.1.
    is_amount = unit or AMOUNT_COLUMN.search(column)
    decimals = match["decimals"] if is_amount else number.partition(".")[2]
    return f"{match['whole']}.{decimals}"


def without_unit(label: object) -> tuple[str, str]:
    """The number and the unit or currency of a label such as 250 mm or $5. Any other label has the unit ""."""
    text = text_key(label)
    match = QUANTITY.fullmatch(text)
    if not match or not (match["after"] or match["before"]):
        return text, ""
    unit = (match["after"] or match["before"]).replace(" ", "")
    singular = unit.removesuffix("es").rstrip("s.")
    return match["number"], singular.replace("inch", "in")


def in_other_units(labels: Iterable[object]) -> tuple[object, object] | None:
    """The first two labels that have one key but different units, such as 5 mm and 5 cm. The later one comes first."""
    first_by_key: dict[str, object] = {}
    for label in labels:
        _, unit = without_unit(label)
        if unit:
            earlier = first_by_key.setdefault(label_key(label), label)
            _, earlier_unit = without_unit(earlier)
            if not _may_be_one_unit(unit, earlier_unit):
                return label, earlier
    return None


def _may_be_one_unit(first: str, second: str) -> bool:
    """Whether two units may be the same, as $ and USD may, but not USD and CAD."""
    return first == second or _is_symbol_of(first, second) or _is_symbol_of(second, first)


def _is_symbol_of(symbol: str, currency: str) -> bool:
    return symbol in CURRENCIES_BY_SYMBOL and bool(re.fullmatch(CURRENCIES_BY_SYMBOL[symbol], currency))


def spellings(labels: Iterable[str], column: str = "") -> dict[str, str]:
    """For each label, the one spelling that stands for it: a bare number if there is one, and else the first."""
    keys = {label: label_key(label, column) for label in labels}
    spelling_by_key: dict[str, str] = {}
    for label, key in keys.items():
        is_bare_number = label == key and key[:1].isdecimal()
        if is_bare_number or key not in spelling_by_key:
            spelling_by_key[key] = label
    return {label: spelling_by_key[key] for label, key in keys.items()}


def near_spellings(counts: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """Pairs of a suspect label and the label that it probably means, given how often each label occurs.

    A suspect is an initial that can stand for only one word, or the rarer of two labels that differ only in punctuation
    or by a typing error.
    """
    if len(counts) > MOST_LABELS_COMPARED:
        return
    initials = [label for label in counts if label.isalpha() and len(label) == 1]
    words = [label for label in counts if label.isalpha() and len(label) >= SHORTEST_ABBREVIATED_WORD]
    for initial in initials:
        meanings = [word for word in words if text_key(word[0]) == text_key(initial)]
        if len(set(map(text_key, meanings))) == 1:
            yield initial, meanings[0]
    commonest_first = sorted(counts, key=lambda label: -counts[label])
    for common, rare in combinations(commonest_first, 2):
        if label_key(rare) == label_key(common):
            continue
        is_rare = counts[rare] <= RARE_SPELLING_SHARE * counts[common]
        if bare_key(rare) == bare_key(common) or (is_rare and _one_typo_apart(label_key(rare), label_key(common))):
            yield rare, common


def _one_typo_apart(first: str, second: str) -> bool:
    """Whether two labels differ only in one long word, where a letter is missing, wrong, or swapped with the next."""
    if first.count(" ") != second.count(" "):
        return False
    word_pairs = zip(first.split(" "), second.split(" "), strict=True)
    differing = [pair for pair in word_pairs if pair[0] != pair[1]]
    if len(differing) != 1:
        return False
    short, long = sorted(differing[0], key=len)
    if len(long) < SHORTEST_MISSPELT_WORD or not (short + long).isalpha():
        return False
    at = next((i for i, letter in enumerate(short) if letter != long[i]), len(short))  # the first difference
    is_missing = short == long[:at] + long[at + 1 :]
    is_wrong = short[at + 1 :] == long[at + 1 :] and at < len(long) - 1  # a last letter may number a site
    is_swapped = short == long[:at] + long[at : at + 2][::-1] + long[at + 2 :]
    return is_missing or is_wrong or is_swapped
