from typing import Annotated, Any

import typer

import tagback
from tagback.cli.reporting import Out, Search, deliver
from tagback.errors import InputError

# For each shape of table: its function, the options that it takes, and how to name it.
ANALYSES = {
    "counts": ("shedding_from_double_tags", ("by", "search", "seed"), "counts of double tags"),
    "recaptures": ("shedding_over_time", ("by", "loss"), "days at liberty"),
    "side_by_side": ("dependent_shedding_test", (), "single and double tags side by side"),
}


def register(app: typer.Typer) -> None:
    app.command()(shedding)


def shedding(
    file: Annotated[str, typer.Argument(help="A table of double-tagged fish that came back.")],
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Estimate for each value of it; repeatable. none pools all."),
    ] = None,
    search: Search = False,
    loss: Annotated[str | None, typer.Option(metavar="KIND", help="both (default), immediate or continuous.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The bootstrap's seed; 1 by default.")] = None,
    out: Out = None,
) -> None:
    """Estimate tag loss from double tagging.

    The columns of FILE choose the analysis. only_a, only_b and both give the retention. days_at_liberty and
    tags_present give immediate and continuous loss. single_seeded, single_returned and double_seeded, beside only_a,
    only_b and both, give the test of dependent shedding.
    """
    from tagback.auxiliary.shedding.shapes import shape_of

    function, allowed, content = ANALYSES[shape_of(file)]
    given: dict[str, Any] = {
        "by": [] if by == ["none"] else by or None,
        "search": search or None,
        "loss": loss,
        "seed": seed,
    }
    options = {name: value for name, value in given.items() if value is not None}
    for name in options:
        if name not in allowed:
            raise InputError(f"--{name}: would have no effect, because {file} holds {content}.")
    deliver(getattr(tagback, function)(file, **options), out)
