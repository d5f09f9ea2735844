"""From the sliders to a design file."""

from dataclasses import dataclass
from typing import Any

from tagback.app.numbers import given, proportion
from tagback.errors import InputError
from tagback.tables.toml_text import toml_document

Sections = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class ProgrammeAnswers:
    """The programme, its rates and its prices. Each field is an input of the form. Proportions are in per cent."""

    standard: int = 500
    high: int = 100
    reward: float = 100
    coverage: float = 0
    tagging_years: int = 4
    further_years: int = 0
    F: float = 0.3
    M: float = 0.25
    reporting: float = 55
    yearly: bool = True
    fish_cost: float | None = 3
    standard_reward: float | None = 0
    trip_cost: float | None = 1000
    observer_cost: float | None = 400

    def sections(self, *, every_class: bool = False) -> Sections:
        """The design file's sections. With `every_class`, a kind of tag set to 0 is listed too, for a search."""
        tags = {"standard": self.standard, "high": self.high}
        tags = {kind: max(count, 1) for kind, count in tags.items() if count or every_class}
        if not tags:
            raise InputError("Tag some fish.")
        years = range(1, self.tagging_years + 1)
        coverage = proportion(self.coverage, "Observers")

        def by_tag(standard: float, high: float) -> list[dict[str, Any]]:
            return [{"reward": kind, "value": {"standard": standard, "high": high}[kind]} for kind in tags]

        reporting: object = "constant" if "standard" in tags else 1
        if len(tags) == 2:
            reporting = {"formula": "constant", "fixed": [{"reward": "high", "value": 1}]}
        releases = [{"year": year, "reward": kind, "released": count} for year in years for kind, count in tags.items()]
        costs = {
            "releases": given(self.fish_cost, "Tagging a fish"),
            "returns": by_tag(given(self.standard_reward, "The reward for a standard tag"), self.reward),
            "trips": given(self.trip_cost, "A year's tagging trip"),
        }
        programme: dict[str, Any] = {"releases": releases, "years": len(years) + self.further_years}
        truth = {"F": self.F, "M": self.M, "reporting": by_tag(proportion(self.reporting, "Reporting"), 1)}
        model = {"F": "year" if self.yearly else "constant", "M": "constant", "reporting": reporting}
        if coverage:
            programme["coverage"] = coverage
            costs["coverage"] = given(self.observer_cost, "Observers")
        return {"programme": programme, "truth": truth, "model": model, "costs": costs}


@dataclass(frozen=True)
class BudgetAnswers:
    """The budget to allocate, and the CV, in per cent, that is wanted for one quantity."""

    budget: float | None = 30_000
    quantity: str = "exploitation"
    target: float | None = 10

    def sections(self, programme: ProgrammeAnswers) -> Sections:
        target = {"parameter": self.quantity, "cv": proportion(self.target, "Target CV")}
        search = {"allocate": ["year", "reward"], "targets": [target], "budget": given(self.budget, "Budget")}
        return programme.sections(every_class=True) | {"search": search}


def design_file(sections: Sections) -> str:
    return toml_document(sections, "A programme of standard and high-reward tags")
