"""How the Plan tab responds."""

from collections.abc import Callable, Iterator

from htmltools import TagChild
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

import tagback
from tagback.app.plan import views
from tagback.app.plan.design import Aim, Programme, Sections, design_file
from tagback.app.plan.job import STOPPED, Simulation
from tagback.app.widgets import alert, answers, report_frame
from tagback.app.work import Done, Failure, attempt, in_background

Question = tuple[Programme, Aim]


@module.server
def plan_server(input: Inputs, output: Outputs, session: Session) -> None:
    def question() -> Question:
        return answers(Programme, input), answers(Aim, input)

    @render.ui
    def forecast() -> TagChild:
        programme = answers(Programme, input)
        return _shown(attempt(lambda: list(views.forecast(_at_once(programme.sections())))))

    @ui.bind_task_button(button_id="allocate")
    @reactive.extended_task
    async def search(asked: Question) -> tuple[Question, tagback.DesignResult | Failure]:
        programme, aim = asked
        return asked, await in_background(lambda: _at_once(aim.sections(programme)))

    @reactive.effect
    @reactive.event(input.allocate)
    def _search() -> None:
        search(question())

    def found() -> tagback.DesignResult | Failure | None:
        """Only while the question is still the same."""
        return search.result()[1] if search.status() == "success" and search.result()[0] == question() else None

    @render.ui
    def allocation() -> TagChild:
        result = found()
        return _shown(list(views.allocation(result)) if isinstance(result, tagback.DesignResult) else result)

    @reactive.calc
    def file() -> str | Failure:
        (programme, aim), allocated = question(), isinstance(found(), tagback.DesignResult)
        return attempt(lambda: design_file(aim.sections(programme) if allocated else programme.sections()))

    @render.download_button(filename="design.toml", media_type="application/toml")
    def design() -> Iterator[bytes]:
        if isinstance(text := file(), str):
            yield text.encode()

    @render.ui
    def downloads() -> TagChild:
        return ui.download_button("design", "Download the design file") if isinstance(file(), str) else None

    _simulate_on_request(input, session, file)


def _at_once(sections: Sections) -> tagback.DesignResult:
    return tagback.evaluate_design(tagback.Design(**sections), instant=True)  # type: ignore[arg-type]


def _shown(parts: list[TagChild] | Failure | None) -> TagChild:
    return alert(parts.message) if isinstance(parts, Failure) else parts


def _simulate_on_request(input: Inputs, session: Session, file: Callable[[], str | Failure]) -> None:
    """The last report stays until another is made."""
    running = reactive.value[Simulation | None](None)
    latest, failed = reactive.value[tuple[str, Done] | None](None), reactive.value[Failure | None](None)

    @ui.bind_task_button(button_id="confirm")
    @reactive.extended_task
    async def simulating(job: Simulation | Failure) -> tuple[str, Done] | Failure:
        if isinstance(job, Failure):
            return job
        session.on_ended(job.stop)
        return outcome if isinstance(outcome := await in_background(job.run), Failure) else (job.design_file, outcome)

    @reactive.effect
    @reactive.event(input.confirm)
    def _start() -> None:
        job = text if isinstance(text := file(), Failure) else Simulation(text, int(input.replicates()))
        running.set(job if isinstance(job, Simulation) else None)
        failed.set(None)
        simulating(job)

    @reactive.effect
    @reactive.event(input.stop)
    def _stop() -> None:
        if job := running():
            job.stop()

    @reactive.effect
    def _allow_stopping() -> None:
        ui.update_action_button("stop", disabled=running() is None)

    @reactive.effect
    def _finish() -> None:
        outcome = simulating.result()
        running.set(None)
        if isinstance(outcome, Failure):
            failed.set(outcome)
        else:
            latest.set(outcome)

    @render.ui
    def progress() -> TagChild:
        if (job := running()) is None:
            return None
        reactive.invalidate_later(0.3)
        return views.progress(*job.progress)

    @render.ui
    def remarks() -> TagChild:
        failure, shown = failed(), latest()
        stale = "The plan has changed since the report below was made. Press Confirm to renew it."
        return [
            alert(failure.message, tone="info" if failure.message == STOPPED else "danger") if failure else None,
            alert(stale, tone="warning") if shown and shown[0] != file() else None,
        ]

    @render.ui
    def report() -> TagChild:
        if (shown := latest()) is None:
            return None
        return [ui.download_link("archive", "Download it with its results"), report_frame(session, shown[1].report)]

    @render.download_link(filename="design.zip", media_type="application/zip")
    def archive() -> Iterator[bytes]:
        if shown := latest():
            yield shown[1].archive
