"""How the Plan tab responds."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from htmltools import TagChild
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

import tagback
from tagback.app.plan import views
from tagback.app.plan.design import BudgetAnswers, ProgrammeAnswers, Sections, design_file
from tagback.app.plan.job import STOPPED, SimulationJob
from tagback.app.widgets import alert, answers, report_frame
from tagback.app.work import Failure, JobOutput, attempt, in_background

Question = tuple[ProgrammeAnswers, BudgetAnswers]


class FinishedSimulation(NamedTuple):
    design_file: str
    output: JobOutput


@module.server
def plan_server(input: Inputs, output: Outputs, session: Session) -> None:
    def question() -> Question:
        return answers(ProgrammeAnswers, input), answers(BudgetAnswers, input)

    @render.ui
    def forecast() -> TagChild:
        programme = answers(ProgrammeAnswers, input)
        return _shown(attempt(lambda: list(views.forecast(_evaluate_without_simulation(programme.sections())))))

    @ui.bind_task_button(button_id="allocate")
    @reactive.extended_task
    async def search(asked: Question) -> tuple[Question, tagback.DesignResult | Failure]:
        programme, budget = asked
        return asked, await in_background(lambda: _evaluate_without_simulation(budget.sections(programme)))

    @reactive.effect
    @reactive.event(input.allocate)
    def _search() -> None:
        search(question())

    def search_result() -> tagback.DesignResult | Failure | None:
        """The result of the last search, while the question is still the same."""
        if search.status() != "success":
            return None
        asked, result = search.result()
        return result if asked == question() else None

    @render.ui
    def allocation() -> TagChild:
        result = search_result()
        return _shown(list(views.allocation(result)) if isinstance(result, tagback.DesignResult) else result)

    @reactive.calc
    def file() -> str | Failure:
        programme, budget = question()
        allocated = isinstance(search_result(), tagback.DesignResult)
        return attempt(lambda: design_file(budget.sections(programme) if allocated else programme.sections()))

    @render.download_button(filename="design.toml", media_type="application/toml")
    def design() -> Iterator[bytes]:
        text = file()
        if isinstance(text, str):
            yield text.encode()

    @render.ui
    def downloads() -> TagChild:
        return ui.download_button("design", "Download the design file") if isinstance(file(), str) else None

    _simulate_on_request(input, session, file)


def _evaluate_without_simulation(sections: Sections) -> tagback.DesignResult:
    return tagback.evaluate_design(tagback.Design(**sections), instant=True)  # type: ignore[arg-type]


def _shown(parts: list[TagChild] | Failure | None) -> TagChild:
    return alert(parts.message) if isinstance(parts, Failure) else parts


def _simulate_on_request(input: Inputs, session: Session, file: Callable[[], str | Failure]) -> None:
    """Simulate when the button is pressed. The last report stays until another is made."""
    running = reactive.value[SimulationJob | None](None)
    latest = reactive.value[FinishedSimulation | None](None)
    failed = reactive.value[Failure | None](None)

    @ui.bind_task_button(button_id="confirm")
    @reactive.extended_task
    async def simulating(job: SimulationJob | Failure) -> FinishedSimulation | Failure:
        if isinstance(job, Failure):
            return job
        session.on_ended(job.stop)
        outcome = await in_background(job.run)
        return outcome if isinstance(outcome, Failure) else FinishedSimulation(job.design_file, outcome)

    @reactive.effect
    @reactive.event(input.confirm)
    def _start() -> None:
        text = file()
        job = text if isinstance(text, Failure) else SimulationJob(text, int(input.replicates()))
        running.set(job if isinstance(job, SimulationJob) else None)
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
        job = running()
        if job is None:
            return None
        reactive.invalidate_later(0.3)
        return views.progress(*job.progress)

    @render.ui
    def remarks() -> TagChild:
        failure, shown = failed(), latest()
        stale = "The plan has changed since the report below was made. Press Confirm to renew it."
        return [
            alert(failure.message, tone="info" if failure.message == STOPPED else "danger") if failure else None,
            alert(stale, tone="warning") if shown and shown.design_file != file() else None,
        ]

    @render.ui
    def report() -> TagChild:
        shown = latest()
        if shown is None:
            return None
        return [ui.download_link("archive", "Download it with its results"), report_frame(session, shown.output.report)]

    @render.download_link(filename="design.zip", media_type="application/zip")
    def archive() -> Iterator[bytes]:
        if shown := latest():
            yield shown.output.archive
