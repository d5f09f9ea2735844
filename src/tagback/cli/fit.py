from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(fit)


def fit(
    study: Annotated[Path, typer.Argument(metavar="INPUT", help="A study file, or a recovery matrix.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the result files and report here.")] = None,
    intervals: Annotated[
        str,
        typer.Option(metavar="METHOD", help="wald, profile or bootstrap; auto takes profile where wald is doubtful."),
    ] = "auto",
    level: Annotated[float, typer.Option(help="The intervals' confidence level.")] = 0.95,
    inflate: Annotated[bool, typer.Option("--inflate", help="Multiply variances by c-hat, and rank by QAIC.")] = False,
    bootstrap: Annotated[int | None, typer.Option(metavar="N", help="Test the fit with N simulated data sets.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The bootstrap's seed; 1 by default.")] = None,
) -> None:
    """Fit a study; given a bare recovery matrix, fit and rank Brownie Models 0-3."""
    from tagback.analysis.fit import fit_study
    from tagback.cli.output import one_screen, show, tell_written, warn
    from tagback.files import as_folder
    from tagback.inference.options import FitOptions
    from tagback.report.digest import alerts
    from tagback.report.layouts.fit import fit_document
    from tagback.report.progress import Ticker
    from tagback.report.terminal import terminal_view

    out = None if out is None else as_folder(out)
    options = FitOptions.checked(intervals, level, inflate, bootstrap, seed)
    with Ticker(shown=True).running("Reading the study") as ticker:
        result = fit_study(study, options, ticker)
        ticker("Writing the tables and the report")
        written = None if out is None else result.save(out)
    show(terminal_view(fit_document(result)))
    for line in alerts(result, brief=one_screen()):
        warn(line)
    if written:
        tell_written(written)
    else:
        warn("Add --out DIR to write the tables and the report.")
    if not result.converged:
        raise typer.Exit(3)
