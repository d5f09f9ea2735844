"""Parts that both tabs use. Whatever is passed to an HTML tag as a string is escaped."""

import json
from collections.abc import Mapping
from typing import Any, TypeVar, cast

import pandas as pd
from htmltools import HTML, Tag, TagAttrs, TagChild
from shiny import Inputs, Session, module, ui
from starlette.responses import HTMLResponse

from tagback.report.page import table_html
from tagback.report.text import visible

T = TypeVar("T")


def answers(kind: type[T], input: Inputs) -> T:
    """A dataclass, each of whose fields is the input of that name."""
    return kind(**{name: input[name]() for name in kind.__annotations__})


def alert(*paragraphs: str, tone: str = "danger") -> Tag:
    lines = [ui.p(visible(line)) for paragraph in paragraphs for line in paragraph.splitlines()]
    return ui.div(*lines, class_=f"alert alert-{tone}", role="alert")


def table(frame: pd.DataFrame, caption: str = "") -> HTML:
    return HTML(str(table_html(frame, caption)))


def menu(about: tuple[str, ...], choices: Mapping[str, str], chosen: str, description: str) -> Tag:
    """A drop-down menu. Menus share the input `choice`, so each sends `about`, which identifies it, with its value."""
    options = [ui.tags.option(visible(label), value=key, selected=key == chosen) for key, label in choices.items()]
    wiring: TagAttrs = {
        "data-input": module.resolve_id("choice"),
        "data-about": json.dumps(about),
        "aria-label": description,
    }
    return ui.tags.select(wiring, *options, class_="form-select form-select-sm", data_shiny_no_bind_input="true")


def labelled_menu(about: tuple[str, ...], choices: Mapping[str, str], chosen: str, label: str) -> Tag:
    return ui.tags.label(label, menu(about, choices, chosen, label), class_="menu")


def number_box(name: str, label: str, value: float | None = None, **limits: Any) -> Tag:
    """A box for a number, which may start empty."""
    return ui.input_numeric(name, label, cast(float, value), **limits)


def folded(summary: str, *content: TagChild, opened: bool = False) -> Tag:
    return ui.tags.details(ui.tags.summary(summary), *content, open=opened)


def report_frame(session: Session, report: bytes) -> Tag:
    """The report in a frame that may run no script, with a link to it."""
    address = session.dynamic_route("report", lambda _: HTMLResponse(report))
    link = ui.p(ui.a("Open the report in a tab of its own", href=address, target="_blank"))
    return ui.div(link, ui.tags.iframe(src=address, sandbox="", title="The report"))


def hint(words: str) -> Tag:
    return ui.p(words, class_="muted")
