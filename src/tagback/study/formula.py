"""R's formulas, as far as a tagging model needs them. A formula is parsed, never run."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

from tagback.errors import InputError, suggestion
from tagback.tables import label_key

MOST_CHARACTERS = 2000
MOST_TERMS = 128
DEEPEST = 20
TOKEN = re.compile(r"\s*(`[^`]+`|\d+(?:\.\d+)?(?![\w.])|[\w.]+|\S)")
FUNCTIONS = ("linear", "blocks", "proportional")
R_HABITS = {
    r"\S\s*~": "leave out the name before the ~",
    r"\bfactor\s*\(": "a column is a category already, so write its name alone",
    r"\boffset\s*\(": "for an offset of log(effort), write proportional(effort)",
    r"\|": "there are no random effects",
}


@dataclass(frozen=True, order=True)
class Factor:
    column: str
    kind: Literal["category", "linear", "blocks", "proportional"] = "category"
    starts: tuple[float, ...] = ()


Term: TypeAlias = frozenset[Factor]
INTERCEPT: Term = frozenset()


@dataclass(frozen=True)
class Formula:
    text: str
    terms: tuple[Term, ...]
    proportional: str | None = None  # a covariate that multiplies the whole

    @property
    def factors(self) -> list[Factor]:
        return sorted(frozenset().union(*self.terms))

    @property
    def has_trend(self) -> bool:
        return any(factor.kind == "linear" for factor in self.factors)

    @property
    def is_crossed(self) -> bool:
        """Whether one term holds every factor, so that no effects are added to each other."""
        return frozenset(self.factors) in self.terms


def quoted(column: str) -> str:
    """A column's name as a formula must spell it."""
    return column if column.isidentifier() else f"`{column}`"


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
    return Formula(text, tuple(dict.fromkeys(term - scales for term in terms)), min(scales).column if scales else None)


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
        if function not in FUNCTIONS:
            raise self.error(f"there is no function '{function}'. {suggestion(function, FUNCTIONS)}")
        column, starts = self.name(), []
        while function == "blocks" and self.accept(","):
            sign, start = -1 if self.accept("-") else 1, self.take()
            if not re.fullmatch(r"\d+(\.\d+)?", start):
                raise self.error(f"a block starts at a number, not at '{start}'")
            starts.append(sign * float(start))
        self.expect(")")
        if function != "blocks":
            return Factor(column, "linear" if function == "linear" else "proportional")
        if not starts or starts != sorted(set(starts)):
            raise self.error("blocks() needs the start of each block in rising order, as in blocks(year, 1991, 2000)")
        return Factor(column, "blocks", tuple(starts))

    def name(self) -> str:
        token = self.take()
        if not re.fullmatch(r"`.+`|[^\W\d][\w.]*", token):
            raise self.error(f"'{token}' stands where a column's name should be")
        return label_key(token.strip("`"))

    def limit(self, terms: list[Term]) -> list[Term]:
        terms = list(dict.fromkeys(terms))
        if len(terms) > MOST_TERMS:
            raise self.error(f"it has more than {MOST_TERMS} terms")
        return terms
