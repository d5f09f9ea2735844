"""The sliders and buttons of the Plan tab."""

from typing import Any

from htmltools import Tag
from shiny import module, ui

from tagback.app.plan.design import BudgetAnswers, ProgrammeAnswers
from tagback.app.widgets import folded, hint, number_box

QUANTITIES = {
    "exploitation": "Exploitation rate",
    "F": "Fishing mortality",
    "M": "Natural mortality",
    "S": "Survival",
    "reporting": "Reporting rate",
}
REPLICATES = {str(count): f"{count:,}" for count in (1000, 10_000, 100_000, 1_000_000)}


@module.ui
def plan_form() -> Tag:
    return ui.div(ui.div(*_programme(), class_="sliders"), ui.div(*_outcome(), class_="outcome"), class_="steps plan")


def _programme() -> list[Tag]:
    return [
        ui.h2("The programme"),
        _slider("standard", "Standard tags each year", 0, 3000, 25),
        _slider("high", "High-reward tags each year", 0, 1000, 5),
        _slider("reward", "The high reward", 10, 500, 5),
        _slider("coverage", "Catch seen by observers", 0, 50, 1, post="%"),
        _slider("tagging_years", "Years of tagging", 1, 8, 1),
        _slider("further_years", "Further years of returns", 0, 5, 1),
        ui.h2("The rates you assume"),
        _slider("F", "Fishing mortality, per year", 0.02, 1.5, 0.01),
        _slider("M", "Natural mortality, per year", 0.02, 1.5, 0.01),
        _slider("reporting", "Standard tags reported", 5, 95, 1, post="%"),
        ui.input_checkbox("yearly", "Estimate each year's fishing mortality", ProgrammeAnswers.yearly),
        folded(
            "Prices",
            number_box("fish_cost", "Tagging a fish", ProgrammeAnswers.fish_cost, min=0),
            number_box("standard_reward", "The reward for a standard tag", ProgrammeAnswers.standard_reward, min=0),
            number_box("trip_cost", "A year's tagging trip", ProgrammeAnswers.trip_cost, min=0),
            number_box("observer_cost", "Observers on 1% of a year's catch", ProgrammeAnswers.observer_cost, min=0),
        ),
    ]


def _outcome() -> list[Tag]:
    return [
        ui.h2("What it would give"),
        ui.output_ui("forecast"),
        hint(
            "At a CV of 10%, a 95% interval reaches about 20% each way. Fish are taken to be tagged at the start of "
            "each year, to mix at once and to keep their tags. Every high-reward tag is taken to be reported, so a "
            "smaller reward only looks cheaper here: choose one that anglers will not ignore."
        ),
        ui.h2("The best use of a budget"),
        ui.div(
            number_box("budget", "Budget", BudgetAnswers.budget, min=0, step=1000, width="8rem"),
            ui.input_select("quantity", "To estimate", QUANTITIES, width="12rem"),
            number_box("target", "Target CV (%)", BudgetAnswers.target, min=1, max=100, width="7rem"),
            ui.input_task_button("allocate", "Find the best allocation", label_busy="Searching..."),
            class_="beside",
        ),
        ui.output_ui("allocation"),
        ui.h2("Confirm it by simulation"),
        ui.div(
            ui.input_select("replicates", "Simulated studies", REPLICATES, width="9rem"),
            ui.input_task_button("confirm", "Confirm", label_busy="Simulating..."),
            ui.input_action_button("stop", "Stop", disabled=True),
            ui.output_ui("downloads"),
            class_="beside",
        ),
        ui.output_ui("progress"),
        ui.output_ui("remarks"),
        ui.output_ui("report"),
    ]


def _slider(name: str, label: str, low: float, high: float, step: float, **looks: Any) -> Tag:
    return ui.input_slider(name, label, low, high, getattr(ProgrammeAnswers, name), step=step, width="100%", **looks)
