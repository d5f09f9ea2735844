"""How the Fit tab responds."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from htmltools import TagChild
from shiny import Inputs, Outputs, Session, module, reactive, render, req, ui
from shiny.session import require_active_session

from tagback.app.fit import views
from tagback.app.fit.form import EXAMPLES
from tagback.app.fit.job import fit_folder, with_data
from tagback.app.fit.reading import SelectedColumns, UploadedData, labels_of
from tagback.app.fit.selection import Selection
from tagback.app.fit.study import CountingAnswers, ModelAnswers, study_files
from tagback.app.fit.uploads import Uploads, received
from tagback.app.widgets import alert, answers, report_frame
from tagback.app.work import Failure, JobOutput, attempt, in_background
from tagback.examples import FOLDERS

Files = Mapping[str, bytes]
UNANSWERED: dict[str, Any] = {"reporting": [], "time": "year", "rate": "", "rate_se": ""}  # inputs that examples set


class FinishedFit(NamedTuple):
    files: Files
    output: JobOutput


class FailedFit(NamedTuple):
    files: Files | Failure
    message: str


@module.server
def fit_server(input: Inputs, output: Outputs, session: Session) -> None:
    uploads = Uploads()
    session.on_ended(uploads.clear)
    selection = reactive.value(Selection())
    _take_files(input, uploads, selection)

    @reactive.calc
    def columns() -> SelectedColumns:
        return SelectedColumns(uploads, selection())

    @reactive.calc
    def reading() -> UploadedData | Failure:
        counting = answers(CountingAnswers, input)
        selected = columns()
        return attempt(lambda: UploadedData.read(counting.sections(selected), uploads))

    def understood() -> UploadedData | None:
        uploaded = reading()
        return uploaded if isinstance(uploaded, UploadedData) else None

    def rewards(column: str) -> list[str]:
        uploaded = understood()
        if uploaded is None:
            req(False)  # while the files cannot be read, the ticks stay as they are
        return labels_of(uploaded.data, column) if uploaded else []

    @reactive.calc
    def files() -> Files | Failure:
        counting = answers(CountingAnswers, input)
        modelling = answers(ModelAnswers, input)
        selected = columns()
        uploaded = reading()
        if isinstance(uploaded, Failure):
            return uploaded
        return attempt(lambda: with_data(study_files(counting, modelling, selected, uploaded.data), selected))

    @output(suspend_when_hidden=False)
    @render.text
    def has_records() -> str:
        """Empty until there are files, which keeps the later steps hidden."""
        if not selection().parts:
            return ""
        return "yes" if selection().has_records else "no"

    @output(suspend_when_hidden=False)
    @render.text
    def has_released() -> str:
        uploaded = understood()
        return "yes" if uploaded and "released" in uploaded.data.fates else "no"

    @render.ui
    def tables() -> TagChild:
        return [*views.tables(columns(), understood()), *views.fate_codes(columns())]

    @render.ui
    def account() -> TagChild:
        uploaded = reading()
        return views.unreadable(uploaded.message) if isinstance(uploaded, Failure) else list(views.account(uploaded))

    @render.ui
    def fates() -> TagChild:
        return views.fates(understood())

    groups = reactive.calc(lambda: columns().groups())
    _offer_columns(input, groups)
    _offer_values(input, "filter_column", "filter_values", lambda column: groups().get(column, []), list)
    _offer_values(input, "reward_column", "high_rewards", rewards, _highest)
    _fit_on_request(input, session, files)


def _take_files(input: Inputs, uploads: Uploads, selection: reactive.Value[Selection]) -> None:
    """Respond to uploads, to the choice of an example, and to the menus of the tables."""
    refused = reactive.value(list[str]())

    def start_again() -> None:
        uploads.clear()
        selection.set(Selection())
        refused.set([])

    @reactive.effect
    @reactive.event(input.files)
    def _upload() -> None:
        def add(file: Any) -> Failure | None:
            return attempt(lambda: uploads.add(file["name"], received(file["datapath"])))

        if input.example():
            start_again()
            ui.update_select("example", selected="")
            _preset("", {})
        refused.set([failure.message for failure in map(add, input.files()) if failure])
        selection.set(selection().after_upload(uploads))

    @reactive.effect
    @reactive.event(input.refused)
    def _too_large() -> None:
        refused.set([str(input.refused())])

    @reactive.effect
    @reactive.event(input.example)
    def _example() -> None:
        name = input.example()
        if name in EXAMPLES:
            start_again()
            for path in sorted(FOLDERS[name].glob("*.csv")):
                uploads.add(path.name, path.read_bytes())
            selection.set(selection().after_upload(uploads))
            _preset(*EXAMPLES[name])

    @reactive.effect
    @reactive.event(input.choice)
    def _choose() -> None:
        selection.set(selection().changed(uploads, *map(str, input.choice())))

    @render.ui
    def refusals() -> TagChild:
        return [alert(message) for message in refused()]


def _preset(title: str, answers: Mapping[str, Any]) -> None:
    """Fill in an example's answers, which must not linger when the user's own files follow it."""
    session = require_active_session(None)
    ui.update_text("title", value=title)
    for name, blank in UNANSWERED.items():
        session.send_input_message(name, {"value": answers.get(name, blank)})


def _offer_columns(input: Inputs, groups: Callable[[], Mapping[str, list[str]]]) -> None:
    """Keep the menus of columns up to date, and the user's choices wherever they still apply."""

    def update(menu: str, choices: dict[str, str], default: str = "") -> None:
        with reactive.isolate():
            chosen = input[menu]()
        ui.update_select(menu, choices=choices, selected=chosen if chosen and chosen in choices else default)

    @reactive.effect
    def _columns() -> None:
        names = list(groups())
        for menu in ("group", "filter_column"):
            update(menu, {"": "No"} | {name: f"Yes, by {name}" for name in names})
        likely = next((name for name in names if "reward" in name), "")
        update("reward_column", {name: name for name in ("", *names)}, likely)


def _offer_values(
    input: Inputs, menu: str, boxes: str, values: Callable[[str], list[str]], default: Callable[[list[str]], list[str]]
) -> None:
    """Offer a tick box for each value of the column that is chosen in a menu. `default` picks those to tick."""
    offered: dict[str, list[str]] = {}  # the values on offer, under the name of their column

    @reactive.effect
    def _boxes() -> None:
        column = input[menu]()
        current = values(column)
        if current and offered.get(column) == current:
            return
        with reactive.isolate():
            ticked = [value for value in input[boxes]() or () if value in current and column in offered]
        # A value that is new to the menu is ticked as it would have been at first.
        ticked += [value for value in default(current) if value not in offered.get(column, [])]
        offered.clear()
        offered[column] = current
        choices = {value: value or "(blank)" for value in current}
        ui.update_checkbox_group(boxes, choices=choices, selected=ticked, inline=True)


def _highest(rewards: list[str]) -> list[str]:
    """The highest reward, if all are amounts of money; else none."""
    amounts = {}
    for reward in rewards:
        match = re.fullmatch(r"[$€£]? ?(\d+(?:\.\d+)?)", reward)
        if not match:
            return []
        amounts[reward] = float(match[1])
    return [max(amounts, key=amounts.__getitem__)] if amounts else []


def _fit_on_request(input: Inputs, session: Session, files: Callable[[], Files | Failure]) -> None:
    """Fit when the button is pressed. The last report stays until another is made."""
    latest = reactive.value[FinishedFit | None](None)
    failed = reactive.value[FailedFit | None](None)

    @ui.bind_task_button(button_id="fit")
    @reactive.extended_task
    async def fitting(given: Files | Failure) -> FinishedFit | FailedFit:
        if isinstance(given, Failure):
            return FailedFit(given, given.message)
        outcome = await in_background(lambda: fit_folder(given))
        return FailedFit(given, outcome.message) if isinstance(outcome, Failure) else FinishedFit(given, outcome)

    @reactive.effect
    @reactive.event(input.fit)
    def _start() -> None:
        fitting(files())

    @reactive.effect
    def _finish() -> None:
        outcome = fitting.result()
        if isinstance(outcome, FailedFit):
            failed.set(outcome)
        else:
            failed.set(None)
            latest.set(outcome)

    @render.ui
    def remarks() -> TagChild:
        failure, shown = failed(), latest()
        stale = "The data or the answers have changed since the report below was made. Press Fit to renew it."
        return [
            views.unreadable(failure.message) if failure and failure.files == files() else None,
            alert(stale, tone="warning") if shown and shown.files != files() else None,
        ]

    @render.ui
    def report() -> TagChild:
        shown = latest()
        return report_frame(session, shown.output.report) if shown else None

    @render.ui
    def downloads() -> TagChild:
        return ui.download_button("archive", "Download the study file, data and results") if latest() else None

    @render.download_button(filename="study.zip", media_type="application/zip")
    def archive() -> Iterator[bytes]:
        if shown := latest():
            yield shown.output.archive
