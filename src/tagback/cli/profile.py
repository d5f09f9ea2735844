from pathlib import Path
from typing import Annotated

import typer

from tagback.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(profile)


def profile(
    study: Annotated[Path, typer.Argument(help="A study file.")],
    parameter: Annotated[str, typer.Argument(help="A parameter or derived quantity, such as M.")],
    at: Annotated[list[str] | None, typer.Argument(metavar="[COLUMN=VALUE]...", help="Its row, as in age=1.")] = None,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="Which of several models.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write profile.csv and profile.png here.")] = None,
) -> None:
    """Profile one value's likelihood, split by kind of data to show conflicts."""
    from tagback.analysis.profile import profile_study
    from tagback.cli.output import show, tell_written
    from tagback.files import write_files
    from tagback.report.progress import Ticker
    from tagback.report.terminal import table_view
    from tagback.report.text import decimals
    from tagback.tables import csv_bytes

    pairs = at or []
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"'{pair}': write the row as COLUMN=VALUE, such as age=1.")
    row = dict(pair.split("=", 1) for pair in pairs)
    if len(row) < len(pairs):
        raise InputError(f"'{' '.join(pairs)}': give each column once.")
    with Ticker(shown=True).running("Reading the study") as ticker:
        table = profile_study(study, parameter, row, model, None, ticker)
    label = " ".join([parameter, *pairs])
    written = None
    if out is not None:
        from tagback.report.figures import png_bytes
        from tagback.report.plots.profile import plot_profile

        picture = png_bytes(plot_profile(table, label))
        written = write_files(out, {"profile.csv": csv_bytes(table), "profile.png": picture})
    rises = table.drop(columns="value").map(lambda rise: decimals(rise, 3))
    show(table_view(table[["value"]].join(rises), f"Rise in the negative log-likelihood with {label}"))
    if written:
        tell_written(written)
