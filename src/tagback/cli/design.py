from pathlib import Path
from typing import Annotated

import typer

import tagback


def register(app: typer.Typer) -> None:
    app.command()(design)


def design(
    design: Annotated[Path, typer.Argument(help="A design file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables, plots and report here; lets a run resume.")
    ] = None,
    replicates: Annotated[int | None, typer.Option(metavar="N", help="For each scenario; 1000 by default.")] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The same seed gives the same results; 1 by default.")
    ] = None,
    instant: Annotated[bool, typer.Option("--instant", help="Use expected information, and simulate nothing.")] = False,
    keep_replicates: Annotated[
        bool, typer.Option("--keep-replicates", help="Write every replicate's estimates, and plot their histograms.")
    ] = False,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Processes to use; all cores by default.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Find the precision of a planned programme, or the cheapest one that is precise enough."""
    from tagback.cli.output import one_screen, show, warn
    from tagback.design.presenting.layout import design_document
    from tagback.report.terminal import terminal_view

    if keep_replicates and out is None:
        raise tagback.InputError("--keep-replicates: would have no effect without --out DIR to write them to.")
    try:
        result = tagback.evaluate_design(
            design,
            replicates=replicates,
            seed=seed,
            instant=instant,
            keep_replicates=keep_replicates,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    except (KeyboardInterrupt, ChildProcessError, ConnectionError) as stop:
        kept = "Finished work is saved: the same command resumes." if out else "With --out DIR a run can be resumed."
        warn(f"{str(stop) or 'Stopped.'} {kept}")
        raise typer.Exit(130 if isinstance(stop, KeyboardInterrupt) else 1) from None
    show(terminal_view(design_document(result)))
    for finding in result.findings.itertuples():
        if finding.severity == "problem" or (finding.severity == "warning" and not one_screen()):
            warn(f"{str(finding.severity).capitalize()}: {finding.message!s}")
    if out:
        warn(f"Wrote precision.csv, report.html and more to {out}")
    else:
        warn("Add --out DIR to write the tables, plots and report.")
