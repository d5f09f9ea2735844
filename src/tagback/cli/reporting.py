from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tagback
from tagback.errors import InputError

if TYPE_CHECKING:
    from tagback.auxiliary import SideResult

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the result files here.")]
Fishery = Annotated[str | None, typer.Option(metavar="NAME", help="Label the rows with the study's name for it.")]
Variance = Annotated[str, typer.Option(metavar="METHOD", help="full, or paper for the paper's smaller variance.")]
PoolYears = Annotated[bool, typer.Option("--pool-years", help="Estimate one rate for all years.")]
Search = Annotated[bool, typer.Option("--search", help="Pool years and taggers by the least AIC.")]
Planted = Annotated[str, typer.Argument(help="Columns: planted, returned, [year], [age], [fishery].")]
RETURNS = typer.Option(metavar="FILE", help="Ordinary tags: fishery, returned, [year].")
CATCH = typer.Option(metavar="FILE", help="Columns: fishery, catch or share, [year], [age].")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (reward, creel, planted, observers, seeding, mixing):
        group.command()(command)
    app.add_typer(group, name="reporting", help="Estimate reporting rates from side experiments.")


def deliver(result: "SideResult", out: Path | None) -> None:
    from tagback.cli.output import show, tell_written, warn

    written = None if out is None else result.save(out)
    show(result)
    for note in result.notes:
        warn(f"Note: {note}")
    if written:
        tell_written(written)
    else:
        warn(f"Add --out DIR to write {result.name}.csv and the page {result.name}.html.")


def reward(
    releases: Annotated[str, typer.Argument(help="Columns: year, reward, released.")],
    returns: Annotated[str, typer.Argument(help="Columns: release_year, reward, year, returned, [solicited].")],
    full_reward: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="Tags worth this or more are all reported; default: highest.")
    ] = None,
    asymptote: Annotated[bool, typer.Option("--asymptote", help="Fit a curve that rises to full reporting.")] = False,
    first_year: Annotated[int | None, typer.Option(metavar="YEAR", help="The first release to use.")] = None,
    last_year: Annotated[int | None, typer.Option(metavar="YEAR", help="The last release to use.")] = None,
    fishery: Fishery = None,
    out: Out = None,
) -> None:
    """From tags with different rewards."""
    deliver(
        tagback.reporting_from_rewards(
            releases,
            returns,
            full_reward=full_reward,
            asymptote=asymptote,
            first_year=first_year,
            last_year=last_year,
            fishery=fishery,
        ),
        out,
    )


def creel(
    survey: Annotated[
        str, typer.Argument(help="Columns: reported, solicited, recovered, recovered_se, [year], [age], [fishery].")
    ],
    variance: Variance = "full",
    fishery: Fishery = None,
    out: Out = None,
) -> None:
    """From a creel survey or port sampling."""
    deliver(tagback.reporting_from_creel(survey, variance=variance, fishery=fishery), out)


def planted(
    planted: Planted,
    returns: Annotated[str | None, RETURNS] = None,
    catch: Annotated[str | None, CATCH] = None,
    pool_years: PoolYears = False,
    fishery: Fishery = None,
    out: Out = None,
) -> None:
    """From tags planted in the catch. With returns and catch, for the other fisheries too."""
    result = tagback.reporting_from_planted(
        planted, returns=returns, catch=catch, pool_years=pool_years, fishery=fishery
    )
    deliver(result, out)


def observers(
    returns: Annotated[str, typer.Argument(help="Columns: observed, returned, [year], [fishery].")],
    catch: Annotated[
        str, typer.Option(metavar="FILE", help="Columns: observed, catch or share, [year], [age], [fishery].")
    ],
    pool_years: PoolYears = False,
    fishery: Fishery = None,
    out: Out = None,
) -> None:
    """From tags per fish with and without observers."""
    deliver(tagback.reporting_from_observers(returns, catch=catch, pool_years=pool_years, fishery=fishery), out)


def seeding(
    cages: Annotated[
        str, typer.Argument(help="Columns: year, cage, seeded, returned, [tagger], [tags], [group], [fish].")
    ],
    double_tags: Annotated[
        str, typer.Option(metavar="FILE", help="Columns: only_a, only_b, both, [year], [tagger], [group].")
    ],
    seasons: Annotated[str, typer.Option(metavar="FILE", help="Each season's totals: year, cages, [fish].")],
    variance: Variance = "full",
    search: Search = False,
    only_tagger: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Keep this tagger; repeatable.")] = None,
    without_tagger: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Leave this one out; repeatable.")
    ] = None,
    assume: Annotated[
        str | None, typer.Option(metavar="YEAR=RATE", help="Rescale to this rate in this season.")
    ] = None,
    wild: Annotated[
        str | None, typer.Option(metavar="FILE", help="Re-released wild tags: year, released, returned, [period].")
    ] = None,
    fishery: Fishery = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The bootstrap's seed.")] = 1,
    out: Out = None,
) -> None:
    """From tags seeded into farm cages, corrected for shedding."""
    result = tagback.reporting_from_seeding(
        cages,
        double_tags=double_tags,
        seasons=seasons,
        variance=variance,
        search=search,
        only_taggers=only_tagger or (),
        without_taggers=without_tagger or (),
        assume=None if assume is None else _year_and_rate(assume),
        wild=wild,
        fishery=fishery,
        seed=seed,
    )
    deliver(result, out)


def mixing(planted: Planted, returns: Annotated[str, RETURNS], catch: Annotated[str, CATCH], out: Out = None) -> None:
    """Test that fisheries with planted tags catch the same tags per fish."""
    deliver(tagback.mixing_test(planted, returns=returns, catch=catch), out)


def _year_and_rate(text: str) -> tuple[int, float]:
    year, _, rate = text.partition("=")
    try:
        return int(year), float(rate)
    except ValueError:
        raise InputError(f"--assume {text}: write it as YEAR=RATE, such as 2003=0.9.") from None
