"""A parser for R's formulas, as far as a tagging model needs them. A formula is parsed, never run."""

import re

from tagback.errors import InputError, suggestion
from tagback.study.terms import CURVES, INTERCEPT, LABELS, RANDOM, Factor, Formula, Kind, Modifier, Term
from tagback.tables.text import text_key

MOST_CHARACTERS = 2000
MOST_CHARACTERS_SHOWN = 200  # of a formula, in a message
MOST_TERMS = 128
MOST_DEGREES_OF_FREEDOM = 30
MOST_NESTED_BRACKETS = 20

TOKEN = re.compile(r"\s*(`[^`]+`|\d+(?:\.\d+)?(?![\w.])|[\w.]+|\S)")  # a `quoted name`, a number, a word or a sign
QUOTED_NAME = re.compile("`[^`]*`")
COLUMN_NAME = re.compile(r"`.+`|[^\W\d][\w.]*")
UNSIGNED_NUMBER = re.compile(r"\d+(\.\d+)?")
ANY_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")

FUNCTIONS: tuple[Kind, ...] = (
    "linear",
    "blocks",
    "proportional",
    "log",
    "spline",
    "logistic",
    "dome",
    "lorenzen",
    "random",
    "walk",
)
# Patterns of what R allows and this parser does not, each with what to write instead.
R_HABITS = {
    r"\S\s*~": "leave out the name before the ~",
    r"\bfactor\s*\(": "a column is a category already, so write its name alone",
    r"\boffset\s*\(": "for an offset of log(effort), write proportional(effort)",
    r"\b(s|ns|bs|poly)\s*\(": "for a smooth curve, write spline(length, 4)",
    r"\|": "for (1 | year), write random(year)",
}


def parse_formula(text: str, where: str) -> Formula:
    """The formula's ordinary terms, with its covariate of proportion, its curves and its random effects taken out."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{where}: the formula has {len(text)} characters; the limit is {MOST_CHARACTERS}.")
    if ANY_NUMBER.fullmatch(text):
        raise InputError(
            f'{where}: "{text}" in quotes is ambiguous. Write {text.strip()} without quotes to fix the value, '
            'or "constant" to estimate one value.'
        )
    parser = _Parser(text, where)
    terms = parser.formula()

    proportional = {factor for term in terms for factor in term if factor.kind == "proportional"}
    if len(proportional) > 1:
        raise parser.error("it may be proportional to only one covariate")
    terms = [term - proportional for term in terms]

    modifiers: list[Modifier] = []
    for term in terms:
        modifier = _modifier_in(term, parser)
        if modifier and modifier not in modifiers:
            modifiers.append(modifier)
    modifying_factors = {modifier.factor for modifier in modifiers}
    curves = [modifier for modifier in modifiers if modifier.factor.kind in CURVES]
    return Formula(
        text,
        terms=tuple(dict.fromkeys(term - modifying_factors for term in terms)),
        proportional=proportional.pop().column if proportional else None,
        curves=_most_specific(curves, parser),
        random=tuple(modifier for modifier in modifiers if modifier.factor.kind in RANDOM),
    )


class _Parser:
    """A recursive-descent parser, with a method for each rule of this grammar:

        formula     = ["~"] sum
        sum         = ["-"] ("0" | product) {("+" | "-") ("0" | product)}
        product     = interaction {"*" interaction}
        interaction = operand {":" operand}
        operand     = "(" sum ")" | "1" | "constant" | name | call
        call        = name "(" name {":" name} {"," number} ")"

    A term is a set of factors, so the interaction of two terms is their union.
    """

    def __init__(self, text: str, where: str) -> None:
        self.text, self.where = text, where
        self.tokens: list[str] = TOKEN.findall(text)[::-1]  # those still to be read, with the next one last
        self.open_brackets = 0

    def formula(self) -> list[Term]:
        without_quoted_names = QUOTED_NAME.sub("x", self.text)
        for pattern, advice in R_HABITS.items():
            if re.search(pattern, without_quoted_names):
                raise self.error(advice)
        self.accept("~")
        terms = self.sum([INTERCEPT])
        if self.tokens:
            raise self.error(f"'{self.tokens[-1]}' was not expected; join terms with +, * or :")
        if not terms:
            raise self.error("it has no terms")
        return terms

    def sum(self, terms: list[Term]) -> list[Term]:
        """The `terms`, with those that follow added or taken away."""
        adding = not self.accept("-")
        while True:
            if self.accept("0"):  # as in R, + 0 is - 1
                adding = not adding
                others = [INTERCEPT]
            else:
                others = self.product()
            terms = self.distinct([*terms, *others] if adding else [term for term in terms if term not in others])
            adding = self.accept("+")
            if not adding and not self.accept("-"):
                return terms

    def product(self) -> list[Term]:
        terms = self.interaction()
        while self.accept("*"):
            others = self.interaction()
            terms = self.distinct([*terms, *others, *_interactions(terms, others)])
        return terms

    def interaction(self) -> list[Term]:
        terms = self.operand()
        while self.accept(":"):
            terms = self.distinct(_interactions(terms, self.operand()))
        return terms

    def operand(self) -> list[Term]:
        if self.accept("("):
            self.open_brackets += 1
            if self.open_brackets > MOST_NESTED_BRACKETS:
                raise self.error(f"its brackets are more than {MOST_NESTED_BRACKETS} deep")
            terms = self.sum([])
            self.expect(")")
            self.open_brackets -= 1
            return terms
        if self.accept("1") or self.accept("constant"):
            return [INTERCEPT]
        name = self.name()
        factor = self.call(name) if self.accept("(") else Factor(name)
        return [frozenset([factor])]

    def call(self, function: str) -> Factor:
        """The factor that a function gives. Its name and its opening bracket have been read."""
        if function not in FUNCTIONS:
            raise self.error(f"there is no function '{function}'. {suggestion(function, FUNCTIONS)}")
        kind = FUNCTIONS[FUNCTIONS.index(function)]
        column = self.name()
        crossed = []
        while kind in RANDOM and self.accept(":"):
            crossed.append(self.name())
        numbers = []
        while self.accept(","):
            numbers.append(self.number(kind))
        self.expect(")")
        valid, wanted = _check_numbers(kind, numbers)
        if not valid:
            raise self.error(f"{kind}() needs {wanted}")
        return Factor(column, kind, tuple(numbers), tuple(crossed))

    def name(self) -> str:
        token = self.next_token()
        if not COLUMN_NAME.fullmatch(token):
            raise self.error(f"'{token}' stands where a column's name should be")
        return text_key(token.strip("`"))

    def number(self, function: Kind) -> float:
        sign = -1 if self.accept("-") else 1
        token = self.next_token()
        if UNSIGNED_NUMBER.fullmatch(token):
            return sign * float(token)
        if function == "blocks":
            raise self.error(f"a block starts at a number, not at '{token}'")
        raise self.error(f"{function}() takes numbers there, not '{token}'")

    def accept(self, token: str) -> bool:
        """Read this token if it comes next, and say whether it did."""
        if not self.tokens or self.tokens[-1] != token:
            return False
        self.tokens.pop()
        return True

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.error(f"a '{token}' is missing")

    def next_token(self) -> str:
        if not self.tokens:
            raise self.error("it ends too early")
        return self.tokens.pop()

    def distinct(self, terms: list[Term]) -> list[Term]:
        """The terms without repeats. Too many are refused at once, since each * can double them."""
        terms = list(dict.fromkeys(terms))
        if len(terms) > MOST_TERMS:
            raise self.error(f"it has more than {MOST_TERMS} terms")
        return terms

    def error(self, cause: str) -> InputError:
        shown = self.text[:MOST_CHARACTERS_SHOWN]
        return InputError(f'{self.where}: cannot use the formula "{shown}": {cause.rstrip(".")}.')


def _interactions(terms: list[Term], others: list[Term]) -> list[Term]:
    return [term | other for term in terms for other in others]


def _check_numbers(function: Kind, numbers: list[float]) -> tuple[bool, str]:
    """Whether a function can take these numbers after its column; and what it takes, in words."""
    count = len(numbers)
    rising = numbers == sorted(set(numbers))
    if function == "blocks":
        return count > 0 and rising, "the start of each block in rising order, as in blocks(year, 1991, 2000)"
    if function == "spline":
        valid = count == 1 and numbers[0] in range(1, MOST_DEGREES_OF_FREEDOM + 1)
        return valid, f"its degrees of freedom, from 1 to {MOST_DEGREES_OF_FREEDOM}, as in spline(length, 4)"
    if function == "lorenzen":
        return count == 1 and numbers[0] > 0, "the length to report the rate at, as in lorenzen(length, 400)"
    if function == "logistic":
        return count in (0, 2) and rising, "no numbers, or a known L50 and L95, as in logistic(length, 400, 450)"
    if function == "dome":
        return count == 0 or (count == 2 and numbers[1] > 0), "no numbers, or a known peak and width"
    if function in RANDOM:
        return count == 0 or (count == 1 and numbers[0] > 0), "no number, or a known SD above 0"
    return count == 0, "a column alone"


def _modifier_in(term: Term, parser: _Parser) -> Modifier | None:
    """The term's curve or random effect, if it has one. Each level of the term's other factors gets its own."""
    modifying = [factor for factor in term if factor.kind in (*CURVES, *RANDOM)]
    if not modifying:
        return None
    factor = min(modifying)
    by = tuple(sorted(term - {factor}))
    for other in by:
        if other.kind not in LABELS or factor.kind == "lorenzen":
            raise parser.error(f"{factor} cannot be crossed with {other}; add them with +")
    return Modifier(factor, by)


def _most_specific(curves: list[Modifier], parser: _Parser) -> tuple[Modifier, ...]:
    """The curves, less any that another divides further.

    So `fishery * logistic(length)` has a curve for each fishery, and not the shared one that * also gives.
    """

    def is_divided_further(curve: Modifier) -> bool:
        return any(other.factor == curve.factor and set(other.by) > set(curve.by) for other in curves)

    kept = tuple(curve for curve in curves if not is_divided_further(curve))
    columns = [curve.factor.column for curve in kept]
    if len(set(columns)) < len(columns):
        raise parser.error(f"it may have only one curve in {max(columns, key=columns.count)}")
    return kept
