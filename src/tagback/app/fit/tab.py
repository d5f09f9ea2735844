"""How the Fit tab responds."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from htmltools import TagChild
from shiny import Inputs, Outputs, Session, module, reactive, render, req, ui
from shiny.session import require_active_session

from tagback.app.fit import views
from tagback.app.fit.form import EXAMPLES
from tagback.app.fit.job import fit_folder, with_data
from tagback.app.fit.reading import Columns, Reading, labels_of
from tagback.app.fit.selection import Selection
from tagback.app.fit.study import Counting, Modelling, study_files
from tagback.app.fit.uploads import Uploads, received
from tagback.app.widgets import alert, answers, report_frame
from tagback.app.work import Done, Failure, attempt, in_background
from tagback.examples import FOLDERS

Files = Mapping[str, bytes]


@module.server
def fit_server(input: Inputs, output: Outputs, session: Session) -> None:
    uploads = Uploads()
    session.on_ended(uploads.clear)
    selection = reactive.value(Selection())
    _take_files(input, uploads, selection)

    @reactive.calc
    def columns() -> Columns:
        return Columns(uploads, selection())

    @reactive.calc
    def reading() -> Reading | Failure:
        counting, known = answers(Counting, input), columns()
        return attempt(lambda: Reading.of(counting.sections(known), uploads))

    def understood() -> Reading | None:
        return it if isinstance(it := reading(), Reading) else None

    def rewards(column: str) -> list[str]:
        """While the files cannot be read, the ticks stay as they are."""
        if (read := understood()) is None:
            req(False)
        return labels_of(read.data, column) if read else []

    @reactive.calc
    def files() -> Files | Failure:
        counting, modelling, known = answers(Counting, input), answers(Modelling, input), columns()
        if isinstance(read := reading(), Failure):
            return read
        return attempt(lambda: with_data(study_files(counting, modelling, known, read.data), known))

    @output(suspend_when_hidden=False)
    @render.text
    def has_records() -> str:
        """Empty until there are files, which keeps the later steps hidden."""
        return "" if not selection().parts else "yes" if selection().has_records else "no"

    @output(suspend_when_hidden=False)
    @render.text
    def has_released() -> str:
        return "yes" if (it := understood()) and "released" in it.data.fates else "no"

    @render.ui
    def tables() -> TagChild:
        return [*views.tables(columns(), understood()), *views.fate_codes(columns())]

    @render.ui
    def account() -> TagChild:
        return views.unreadable(it.message) if isinstance(it := reading(), Failure) else list(views.account(it))

    @render.ui
    def fates() -> TagChild:
        return views.fates(understood())

    groups = reactive.calc(lambda: columns().groups())
    _offer_columns(input, groups)
    _offer_values(input, "filter_column", "filter_values", lambda column: groups().get(column, []), list)
    _offer_values(input, "reward_column", "high_rewards", rewards, _highest)
    _fit_on_request(input, session, files)


def _take_files(input: Inputs, uploads: Uploads, selection: reactive.Value[Selection]) -> None:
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
        refused.set([it.message for it in map(add, input.files()) if it])
        selection.set(selection().after_upload(uploads))

    @reactive.effect
    @reactive.event(input.refused)
    def _too_large() -> None:
        refused.set([str(input.refused())])

    @reactive.effect
    @reactive.event(input.example)
    def _example() -> None:
        if (name := input.example()) in EXAMPLES:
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
        return [alert(it) for it in refused()]


def _preset(title: str, answers: Mapping[str, Any]) -> None:
    """An example's answers, which must not linger when the user's own files follow it."""
    session = require_active_session(None)
    ui.update_text("title", value=title)
    for name in ("reporting", "time", "rate", "rate_se"):
        session.send_input_message(name, {"value": answers.get(name, {"reporting": [], "time": "year"}.get(name, ""))})


def _offer_columns(input: Inputs, groups: Callable[[], Mapping[str, list[str]]]) -> None:
    """Keeps the menus of columns up to date, and the user's choices wherever they still apply."""

    @reactive.effect
    def _columns() -> None:
        names = list(groups())
        likely = next((it for it in names if "reward" in it), "")
        for menu, none, default in (("group", "No", ""), ("filter_column", "No", ""), ("reward_column", "", likely)):
            with reactive.isolate():
                chosen = input[menu]() if input[menu]() in names else default
            prefix = "Yes, by " * bool(none)
            ui.update_select(menu, choices={"": none, **{it: prefix + it for it in names}}, selected=chosen)


def _offer_values(
    input: Inputs, menu: str, boxes: str, values: Callable[[str], list[str]], default: Callable[[list[str]], list[str]]
) -> None:
    """A tick box for each value of the column that is chosen in a menu."""
    offered: dict[str, list[str]] = {}

    @reactive.effect
    def _boxes() -> None:
        own = values(column := input[menu]())
        if own and offered.get(column) == own:
            return
        with reactive.isolate():
            ticked = [it for it in input[boxes]() or () if it in own and column in offered]
        # A value that is new to the menu is ticked as it would have been at first.
        ticked += [it for it in default(own) if it not in offered.get(column, [])]
        offered.clear()
        offered[column] = own
        ui.update_checkbox_group(boxes, choices={it: it or "(blank)" for it in own}, selected=ticked, inline=True)


def _highest(rewards: list[str]) -> list[str]:
    """None is suggested unless all are amounts."""
    amounts = {it: re.fullmatch(r"[$€£]? ?(\d+(?:\.\d+)?)", it) for it in rewards}
    found = {it: float(amount[1]) for it, amount in amounts.items() if amount}
    return [max(found, key=found.__getitem__)] if found and len(found) == len(rewards) else []


def _fit_on_request(input: Inputs, session: Session, files: Callable[[], Files | Failure]) -> None:
    """The last report stays until another is made."""
    latest = reactive.value[tuple[Files, Done] | None](None)
    failed = reactive.value[tuple[Files | Failure, Failure] | None](None)

    @ui.bind_task_button(button_id="fit")
    @reactive.extended_task
    async def fitting(given: Files | Failure) -> tuple[Files | Failure, Done | Failure]:
        return given, given if isinstance(given, Failure) else await in_background(lambda: fit_folder(given))

    @reactive.effect
    @reactive.event(input.fit)
    def _start() -> None:
        fitting(files())

    @reactive.effect
    def _finish() -> None:
        given, outcome = fitting.result()
        failed.set((given, outcome) if isinstance(outcome, Failure) else None)
        if isinstance(outcome, Done) and not isinstance(given, Failure):
            latest.set((given, outcome))

    @render.ui
    def remarks() -> TagChild:
        failure, shown = failed(), latest()
        stale = "The data or the answers have changed since the report below was made. Press Fit to renew it."
        return [
            views.unreadable(failure[1].message) if failure and failure[0] == files() else None,
            alert(stale, tone="warning") if shown and shown[0] != files() else None,
        ]

    @render.ui
    def report() -> TagChild:
        return report_frame(session, shown[1].report) if (shown := latest()) else None

    @render.ui
    def downloads() -> TagChild:
        return ui.download_button("archive", "Download the study file, data and results") if latest() else None

    @render.download_button(filename="study.zip", media_type="application/zip")
    def archive() -> Iterator[bytes]:
        if shown := latest():
            yield shown[1].archive
