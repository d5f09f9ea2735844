"""R's formulas, as far as a tagging model needs them. A formula is parsed, never run."""

import re

from tagback.errors import InputError, suggestion
from tagback.study.terms import CURVES, INTERCEPT, LABELS, RANDOM, Factor, Formula, Kind, Modifier, Term
from tagback.tables.text import text_key

MOST_CHARACTERS = 2000
MOST_TERMS = 128
MOST_DEGREES_OF_FREEDOM = 30
DEEPEST = 20
TOKEN = re.compile(r"\s*(`[^`]+`|\d+(?:\.\d+)?(?![\w.])|[\w.]+|\S)")
FUNCTIONS: tuple[Kind, ...] = (
    *("linear", "blocks", "proportional", "log", "spline"),
    *("logistic", "dome", "lorenzen", "random", "walk"),
)
R_HABITS = {
    r"\S\s*~": "leave out the name before the ~",
    r"\bfactor\s*\(": "a column is a category already, so write its name alone",
    r"\boffset\s*\(": "for an offset of log(effort), write proportional(effort)",
    r"\b(s|ns|bs|poly)\s*\(": "for a smooth curve, write spline(length, 4)",
    r"\|": "for (1 | year), write random(year)",
}


def parse_formula(text: str, where: str) -> Formula:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{where}: the formula has {len(text)} characters; the limit is {MOST_CHARACTERS}.")
    if re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", text):
        raise InputError(
            f'{where}: "{text}" in quotes is ambiguous. Write {text.strip()} without quotes to fix the value, '
            'or "constant" to estimate one value.'
        )
    parser = _Parser(text, where)
    for pattern, advice in R_HABITS.items():
        if re.search(pattern, re.sub("`[^`]*`", "x", text)):
            raise parser.error(advice)
    parser.accept("~")
    terms = parser.sum([INTERCEPT])
    if parser.tokens:
        raise parser.error(f"'{parser.tokens[-1]}' was not expected; join terms with +, * or :")
    scales = {factor for term in terms for factor in term if factor.kind == "proportional"}
    if len(scales) > 1:
        raise parser.error("it may be proportional to only one covariate")
    if not terms:
        raise parser.error("it has no terms")
    terms = [term - scales for term in terms]
    modifiers = list(dict.fromkeys(it for term in terms if (it := parser.modifier(term))))
    acting = {it.factor for it in modifiers}
    return Formula(
        text,
        tuple(dict.fromkeys(term - acting for term in terms)),
        min(scales).column if scales else None,
        parser.finest([it for it in modifiers if it.factor.kind in CURVES]),
        tuple(it for it in modifiers if it.factor.kind in RANDOM),
    )


def _why_not(kind: Kind, numbers: list[float]) -> str | None:
    """What a function wants after its column, if it is not these numbers."""
    count, rising = len(numbers), numbers == sorted(set(numbers))
    fits, wanted = {
        "blocks": (count and rising, "the start of each block in rising order, as in blocks(year, 1991, 2000)"),
        "spline": (
            count == 1 and numbers[0] in range(1, MOST_DEGREES_OF_FREEDOM + 1),
            f"its degrees of freedom, from 1 to {MOST_DEGREES_OF_FREEDOM}, as in spline(length, 4)",
        ),
        "lorenzen": (count == 1 and numbers[0] > 0, "the length to report the rate at, as in lorenzen(length, 400)"),
        "logistic": (
            count in (0, 2) and rising,
            "no numbers, or a known L50 and L95, as in logistic(length, 400, 450)",
        ),
        "dome": (not count or (count == 2 and numbers[1] > 0), "no numbers, or a known peak and width"),
        **dict.fromkeys(RANDOM, (count < 2 and min(numbers, default=1) > 0, "no number, or a known SD above 0")),
    }.get(kind, (not count, "a column alone"))
    return None if fits else f"{kind}() needs {wanted}"


class _Parser:
    def __init__(self, text: str, where: str) -> None:
        self.text, self.where, self.depth = text, where, 0
        self.tokens: list[str] = TOKEN.findall(text)[::-1]

    def error(self, cause: str) -> InputError:
        return InputError(f'{self.where}: cannot use the formula "{self.text[:200]}": {cause.rstrip(".")}.')

    def accept(self, token: str) -> bool:
        return bool(self.tokens and self.tokens[-1] == token and self.tokens.pop())

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.error(f"a '{token}' is missing")

    def take(self) -> str:
        if not self.tokens:
            raise self.error("it ends too early")
        return self.tokens.pop()

    def sum(self, terms: list[Term]) -> list[Term]:
        adding = not self.accept("-")
        while True:
            if self.accept("0"):
                adding, found = not adding, [INTERCEPT]
            else:
                found = self.product()
            terms = self.limit([*terms, *found] if adding else [term for term in terms if term not in found])
            adding = self.accept("+")
            if not adding and not self.accept("-"):
                return terms

    def product(self) -> list[Term]:
        terms = self.interaction()
        while self.accept("*"):
            others = self.interaction()
            terms = self.limit([*terms, *others, *(a | b for a in terms for b in others)])
        return terms

    def interaction(self) -> list[Term]:
        terms = self.single()
        while self.accept(":"):
            others = self.single()
            terms = self.limit([a | b for a in terms for b in others])
        return terms

    def single(self) -> list[Term]:
        if self.accept("("):
            self.depth += 1
            if self.depth > DEEPEST:
                raise self.error(f"its brackets are more than {DEEPEST} deep")
            terms = self.sum([])
            self.expect(")")
            self.depth -= 1
            return terms
        if self.accept("1") or self.accept("constant"):
            return [INTERCEPT]
        name = self.name()
        return [frozenset([self.call(name) if self.accept("(") else Factor(name)])]

    def call(self, function: str) -> Factor:
        if (kind := next((it for it in FUNCTIONS if it == function), None)) is None:
            raise self.error(f"there is no function '{function}'. {suggestion(function, FUNCTIONS)}")
        column, crossed, numbers = self.name(), [], []
        while kind in RANDOM and self.accept(":"):
            crossed.append(self.name())
        while self.accept(","):
            sign, number = -1 if self.accept("-") else 1, self.take()
            if not re.fullmatch(r"\d+(\.\d+)?", number):
                what = (
                    "a block starts at a number, not at" if kind == "blocks" else f"{kind}() takes numbers there, not"
                )
                raise self.error(f"{what} '{number}'")
            numbers.append(sign * float(number))
        self.expect(")")
        if cause := _why_not(kind, numbers):
            raise self.error(cause)
        return Factor(column, kind, tuple(numbers), tuple(crossed))

    def modifier(self, term: Term) -> Modifier | None:
        """The term's curve or random effect, with the labels that each have their own."""
        if not (acting := sorted(it for it in term if it.kind in (*CURVES, *RANDOM))):
            return None
        by = tuple(sorted(term - {acting[0]}))
        for other in by:
            if other.kind not in LABELS or acting[0].kind == "lorenzen":
                raise self.error(f"{acting[0]} cannot be crossed with {other}; add them with +")
        return Modifier(acting[0], by)

    def finest(self, curves: list[Modifier]) -> tuple[Modifier, ...]:
        """A curve for each fishery takes the place of the shared one that * also gives."""
        kept = [it for it in curves if not any(o.factor == it.factor and set(o.by) > set(it.by) for o in curves)]
        columns = [it.factor.column for it in kept]
        if len(set(columns)) < len(columns):
            raise self.error(f"it may have only one curve in {max(columns, key=columns.count)}")
        return tuple(kept)

    def name(self) -> str:
        token = self.take()
        if not re.fullmatch(r"`.+`|[^\W\d][\w.]*", token):
            raise self.error(f"'{token}' stands where a column's name should be")
        return text_key(token.strip("`"))

    def limit(self, terms: list[Term]) -> list[Term]:
        terms = list(dict.fromkeys(terms))
        if len(terms) > MOST_TERMS:
            raise self.error(f"it has more than {MOST_TERMS} terms")
        return terms
