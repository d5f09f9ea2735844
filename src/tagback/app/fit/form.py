"""The steps of the Fit tab, and its questions."""

import calendar

from htmltools import Tag, TagChild
from shiny import module, ui

from tagback.app.widgets import folded, hint, number_box

# Each example's title, and the answers that its README gives.
EXAMPLES: dict[str, tuple[str, dict[str, str | float]]] = {
    "one-year": ("One year of reward tags (simulated)", {"reporting": "reward", "time": "365"}),
    "reward-tags": ("Six years of reward tags (simulated)", {"reporting": "reward"}),
    "kootenay-simulated": ("Trout of two species (simulated)", {"reporting": "reward"}),
    "lake-trout": ("Lake trout (Youngs and Robson 1975)", {"reporting": "known", "rate": 19.7, "rate_se": 2.1}),
}
REPORTING = {
    "reward": "Tags with a high reward are all reported, and show the rate for the others",
    "all": "Every tag in the study is reported",
    "known": "Another study gives the rate",
    "planted": "Tags were planted in the catch",
    "unknown": "It is not known, so estimate survival only",
}
TIMES = {
    "year": "By year",
    "quarter": "By quarter",
    "month": "By month",
    "365": "Over each fish's first 365 days, as in an exploitation study",
}
CHANGES = {"compare": "Fit both, and rank them", "yearly": "Yes", "steady": "No"}
HAS_RATES = "input.reporting !== 'unknown'"
HAS_RECORDS = "output.has_records === 'yes'"


@module.ui
def fit_form() -> Tag:
    examples = {"": "", **{name: title for name, (title, _) in EXAMPLES.items()}}
    return ui.div(
        ui.h2("1. Your files"),
        ui.div(
            ui.input_file("files", "Drop in a workbook or CSV files", multiple=True, width="26rem"),
            ui.input_select("example", "Or pick an example", examples, width="22rem"),
            ui.a("Start again", href="./", class_="btn btn-default"),
            class_="beside",
        ),
        hint("Your files stay on this computer."),
        ui.output_ui("refusals"),
        ui.div(ui.output_text("has_records"), hidden=True),
        ui.panel_conditional(
            "output.has_records",
            ui.h2("2. The columns"),
            ui.output_ui("tables"),
            ui.h2("3. The account of fish"),
            ui.output_ui("account"),
            ui.h2("4. A few questions"),
            ui.div(*(ui.div(question, class_="question") for question in _questions()), class_="questions"),
            _more_questions(),
            ui.h2("5. The report"),
            ui.div(
                ui.input_text("title", "Title", width="26rem"),
                ui.input_task_button("fit", "Fit", label_busy="Fitting..."),
                ui.output_ui("downloads"),
                class_="beside",
            ),
            ui.output_ui("remarks"),
            ui.output_ui("report"),
        ),
        class_="steps",
    )


def _questions() -> list[TagChild]:
    months = {str(number): name for number, name in enumerate(calendar.month_name) if number}
    return [
        ui.div(
            ui.input_radio_buttons("reporting", "How is the reporting rate known?", REPORTING, selected=[]),  # type: ignore[arg-type]
            ui.panel_conditional(
                "input.reporting === 'reward'",
                ui.input_select("reward_column", "The column of rewards", []),
                ui.input_checkbox_group("high_rewards", "Every tag is reported at a reward of", [], inline=True),
                hint("A blank in this column counts as a reward of 0."),
            ),
            ui.panel_conditional(
                "input.reporting === 'known'",
                _per_cent("rate", "Reporting rate", None),
                _per_cent("rate_se", "Its standard error, if you have one", None),
            ),
            ui.panel_conditional(
                "input.reporting === 'planted'",
                number_box("planted", "Tags planted", min=1),
                number_box("planted_returned", "Planted tags returned", min=0),
            ),
        ),
        ui.div(
            ui.input_radio_buttons("time", "How should the returns be counted?", TIMES),
            ui.panel_conditional(HAS_RECORDS, ui.input_select("year_starts", "The fishing year starts in", months)),
        ),
        ui.div(
            ui.tags.strong("Do anglers release tagged fish?"),
            ui.output_ui("fates"),
            ui.panel_conditional(
                f"{HAS_RATES} && output.has_released === 'yes'", _per_cent("hooking", "Released fish that die", 0)
            ),
            ui.div(ui.output_text("has_released"), hidden=True),
        ),
        ui.panel_conditional(
            HAS_RATES, ui.input_radio_buttons("change", "Does fishing mortality change from year to year?", CHANGES)
        ),
        ui.panel_conditional(
            HAS_RATES,
            number_box("known_M", "Is natural mortality known?", min=0, step=0.05),
            hint("Give its instantaneous rate per year, such as 0.2; or leave this empty to estimate it."),
        ),
        ui.panel_conditional(
            f"{HAS_RATES} || {HAS_RECORDS}",
            ui.input_select("group", "Should groups of fish have their own estimates?", []),
            ui.panel_conditional(
                f"{HAS_RATES} && input.group", ui.input_checkbox("group_M", "Their natural mortality differs too")
            ),
        ),
        ui.panel_conditional(
            HAS_RECORDS,
            ui.input_select("filter_column", "Should only some of the fish be used?", []),
            ui.panel_conditional(
                "input.filter_column", ui.input_checkbox_group("filter_values", "Keep", [], inline=True)
            ),
        ),
    ]


def _more_questions() -> Tag:
    return folded(
        "Tag loss, tagging deaths, mixing and the end of the study",
        ui.div(
            ui.div(
                ui.panel_conditional(
                    HAS_RATES,
                    _per_cent("tagging_deaths", "Fish that die of tagging", 0),
                    _per_cent("lost_at_once", "Tags lost at once", 0),
                    _per_cent("lost_yearly", "Tags lost in each later year", 0),
                )
            ),
            ui.div(
                number_box("last_year", "The last year with complete returns, if not the latest"),
                ui.panel_conditional(
                    HAS_RATES,
                    ui.input_checkbox("mixing", "Newly tagged fish are caught at another rate until they have mixed"),
                    ui.panel_conditional(
                        HAS_RECORDS,
                        ui.input_checkbox("allow_for_set_aside", "The recaptures that were set aside are real"),
                    ),
                ),
            ),
            class_="questions",
        ),
    )


def _per_cent(name: str, label: str, value: float | None) -> Tag:
    return number_box(name, f"{label} (%)", value, min=0, max=100)
