"""The severity and wording of a fault that the records show, by how much its remedy changes the estimates."""

from collections.abc import Mapping
from typing import Any

from tagback.inference.diagnostics.alternative import Changes
from tagback.tables.toml_text import inline
from tagback.verdict.finding import DECISIVE_P_VALUE, Finding, in_a_series, name_values, rounded

SIGNIFICANCE_LEVEL = 0.005  # of the tests on early returns, tag removal and tag loss
# How far an estimate must move: both by this share of itself, and by this many standard errors.
CHANGE_THAT_MATTERS = (0.02, 0.5)
CHANGE_THAT_MISLEADS = (0.1, 2)
MOST_NAMED = 3


def finding_from_refit(check: str, message: str, next_step: str, p_value: float, changes: Changes | None) -> Finding:
    """A warning, unless the `changes` in a refit show that the fault is harmless, or that it is a problem."""
    if changes is None or changes.lost:
        return Finding(check, "warning", message, next_step)
    if changes.beyond(*CHANGE_THAT_MATTERS).empty:
        return Finding(check, "note", f"{message} To allow for that would hardly change the estimates.", next_step)
    is_problem = p_value < DECISIVE_P_VALUE and not changes.beyond(*CHANGE_THAT_MISLEADS).empty
    message = f"{message} With that allowed for, {describe_changes(changes)}."
    return Finding(check, "problem" if is_problem else "warning", message, next_step)


def describe_changes(changes: Changes, limits: tuple[float, float] = CHANGE_THAT_MATTERS) -> str:
    """Words for the largest changes, such as 'M goes from 0.083 to 0.217 and F (year 2012) from 0.30 to 0.25'."""
    largest = changes.beyond(*limits).drop_duplicates("parameter").head(MOST_NAMED)
    naming_columns = [column for column in largest.columns if not column.startswith("_")]
    phrases: list[str] = []
    for row in largest.index:
        name = name_values(largest.loc[[row], naming_columns])
        subject = name if phrases else f"{name} goes"
        phrases.append(f"{subject} from {rounded(largest['_before'][row])} to {rounded(largest['_after'][row])}")
    return in_a_series(phrases)


def setting_lines(settings: Mapping[str, Any]) -> str:
    """Settings as the lines of a study file, listed in a sentence."""
    return in_a_series([f"{name} = {inline(value)}" for name, value in settings.items()])


def p_value_text(p_value: float) -> str:
    return f"p = {p_value:.1g}" if p_value > 1e-20 else "p < 1e-20"
