"""A fault that the records show, weighed by what its remedy does to the estimates."""

from collections.abc import Mapping
from typing import Any

from tagback.inference.alternative import Changes
from tagback.tables.toml_text import inline
from tagback.verdict.finding import DECISIVE, Finding, in_a_series, name_values, rounded

# How far an estimate must move, as a share of itself and in its standard errors.
MATTERS, MISLEADS = (0.02, 0.5), (0.1, 2)
MOST_NAMED = 3


def weighed(check: str, message: str, next_step: str, p_value: float, changes: Changes | None) -> Finding:
    """A warning, unless a refit shows that the fault is harmless, or that the estimates should not be used."""
    if changes is None or changes.lost:
        return Finding(check, "warning", message, next_step)
    if changes.beyond(*MATTERS).empty:
        return Finding(check, "note", f"{message} To allow for that would hardly change the estimates.", next_step)
    grave = p_value < DECISIVE and not changes.beyond(*MISLEADS).empty
    message = f"{message} With that allowed for, {moves(changes)}."
    return Finding(check, "problem" if grave else "warning", message, next_step)


def moves(changes: Changes, limits: tuple[float, float] = MATTERS) -> str:
    """Such as 'M goes from 0.083 to 0.217 and F (year 2012) from 0.30 to 0.25'."""
    farthest, words = changes.beyond(*limits).drop_duplicates("parameter").head(MOST_NAMED), list[str]()
    for row in farthest.index:
        name = name_values(farthest.loc[[row], [column for column in farthest.columns if not column.startswith("_")]])
        before, after = rounded(farthest["_before"][row]), rounded(farthest["_after"][row])
        words.append(f"{name} {'' if words else 'goes '}from {before} to {after}")
    return in_a_series(words)


def lines(settings: Mapping[str, Any]) -> str:
    return in_a_series([f"{name} = {inline(value)}" for name, value in settings.items()])


def p_is(p_value: float) -> str:
    return f"p = {p_value:.1g}" if p_value > 1e-20 else "p < 1e-20"
