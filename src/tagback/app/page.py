"""The page and its two tabs."""

from pathlib import Path

from shiny import App, Inputs, Outputs, Session, ui

from tagback.app.fit.form import fit_form
from tagback.app.fit.tab import fit_server
from tagback.app.guard import MOST_BYTES, TOO_LARGE
from tagback.app.plan.form import plan_form
from tagback.app.plan.tab import plan_server

STATIC = Path(__file__).resolve().parent / "static"


def create_app() -> App:
    head = ui.head_content(
        ui.tags.link(rel="icon", href="data:,"),
        ui.tags.link(rel="stylesheet", href="app.css"),
        ui.tags.script(src="app.js", data_most_bytes=MOST_BYTES, data_too_large=TOO_LARGE),
    )
    page = ui.page_navbar(
        ui.nav_panel("Fit", fit_form("fit")),
        ui.nav_panel("Plan", plan_form("plan")),
        title="tagback",
        lang="en",
        header=head,
    )
    return App(page, _server, static_assets=STATIC)


def _server(input: Inputs, output: Outputs, session: Session) -> None:
    fit_server("fit")
    plan_server("plan")
