from pathlib import Path
from typing import Annotated

import typer

import tagback


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    design: Annotated[Path, typer.Argument(help="A design file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the study and its true values here.")],
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives another study.")] = 1,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="A scenario's name, or its number in scenarios.csv.")
    ] = None,
) -> None:
    """Write one synthetic study from a design, ready for fit."""
    from tagback.cli.output import tell_written, warn

    simulation = tagback.simulate(design, seed=seed, scenario=scenario)
    written = simulation.save(out)
    for note in simulation.notes:
        warn(note)
    tell_written(written)
