"""The command `tagback tabulate`, and the forms in which its options are typed."""

from pathlib import Path
from typing import Annotated, Any

import typer

import tagback
from tagback.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(tabulate)


def tabulate(
    records: Annotated[
        str, typer.Argument(help="The releases; one table with the recaptures too; or a .tag or .ss file.")
    ],
    recaptures: Annotated[str | None, typer.Argument(help="The recaptures, if they are a table apart.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the tables here.")] = None,
    by: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="Group releases by it. Repeatable.")] = None,
    year_starts: Annotated[str, typer.Option(metavar="MONTH", help="The fishing year's first month.")] = "January",
    season: Annotated[
        str | None, typer.Option(metavar="first|second", help="Which year names a fishing year; second by default.")
    ] = None,
    periods: Annotated[
        str | None, typer.Option(metavar="N", help="Count by 4 quarters, 12 months, or parts such as 0.4,0.6.")
    ] = None,
    last_year: Annotated[int | None, typer.Option(metavar="YEAR", help="The study's last fishing year.")] = None,
    last_period: Annotated[int | None, typer.Option(metavar="N", help="The last period of that year.")] = None,
    last_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="The last day of returns, such as 2020-06-30.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="The order in dates such as 01/02/2003.")
    ] = None,
    partial_dates: Annotated[
        bool, typer.Option("--partial-dates", help="Use a date without day or month if its fishing year is certain.")
    ] = False,
    growth: Annotated[
        str | None, typer.Option(metavar="CURVE", help='Ages from lengths by a curve: "linf=180,k=0.2,t0=-0.5".')
    ] = None,
    age_length_key: Annotated[str | None, typer.Option(metavar="FILE", help="Ages from lengths by a key.")] = None,
    pool_ages: Annotated[
        bool, typer.Option("--pool-ages", help="With a key: each class of length is one release, of several ages.")
    ] = False,
    fate: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE=FATE", help="A code means kept, released, unknown or found dead. Repeatable."),
    ] = None,
    event: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN:LABEL=KIND", help="What kind of event a label marks: gear:fyke=crew. Repeatable."),
    ] = None,
    repeated_tags: Annotated[
        str | None,
        typer.Option(metavar="recaptures|releases", help="What a tag is that the releases list a second time."),
    ] = None,
    tag_ranges: Annotated[
        str | None, typer.Option(metavar="FILE", help="Rewards or the like, by the first and last tag of each range.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUES", help="Keep rows: species=pike,perch or length=400..700. Repeatable."),
    ] = None,
    drop: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUES", help="Leave rows out, likewise. Repeatable.")
    ] = None,
    recode: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN:OLD=NEW", help="Replace labels: gear:trawl,seine=net or reward:=0. Repeatable."),
    ] = None,
    classes: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=WIDTH", help="Group releases: length=50, or edges 300,450,900. Repeatable."),
    ] = None,
    min_days: Annotated[int | None, typer.Option(metavar="N", help="Leave out fish that came back sooner.")] = None,
    max_days: Annotated[int | None, typer.Option(metavar="N", help="Follow each fish for so many days.")] = None,
    plus_age: Annotated[int | None, typer.Option(metavar="AGE", help="Count older fish as this age.")] = None,
    area_column: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Areas of release and recapture from this column's labels.")
    ] = None,
    area_boxes: Annotated[
        str | None, typer.Option(metavar="FILE", help="Areas from positions, by a table of boxes.")
    ] = None,
    fisheries: Annotated[
        str | None, typer.Option(metavar="FILE", help="MULTIFAN-CL: the .frq file, or a table of fishery and area.")
    ] = None,
    start_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Stock Synthesis with quarters as years: its first real year.")
    ] = None,
    start_period: Annotated[int | None, typer.Option(metavar="N", help="Its first period in that year.")] = None,
) -> None:
    """Turn per-tag records, or a MULTIFAN-CL or Stock Synthesis file, into the tables of a study."""
    from tagback.cli.output import show, tell_written, warn
    from tagback.report.progress import Ticker
    from tagback.report.terminal import table_view

    with Ticker(shown=True).running("Counting the records"):
        tabulation = tagback.tabulate(
            records,
            recaptures,
            by=by or (),
            year_starts=year_starts,
            season=season,
            periods=None if periods is None else _periods(periods),
            last_year=last_year,
            last_period=last_period,
            last_date=last_date,
            date_order=date_order,
            partial_dates=partial_dates,
            growth=None if growth is None else _curve(growth),
            age_length_key=age_length_key,
            pool_ages=pool_ages,
            fates=_pairs(fate or [], "--fate", "H=kept"),
            keep=_filters(keep or [], "--keep"),
            drop=_filters(drop or [], "--drop"),
            recode=_by_label(recode or [], "--recode", "gear:trawl,seine=net"),
            classes=_classes(classes or []),
            min_days=min_days,
            max_days=max_days,
            plus_age=plus_age,
            area_column=area_column,
            area_boxes=area_boxes,
            fisheries=fisheries,
            start_year=start_year,
            start_period=start_period,
            events=_by_label(event or [], "--event", "gear:fyke,seine=crew"),
            repeated_tags=repeated_tags,
            tag_ranges=tag_ranges,
        )
    written = None if out is None else tabulation.save(out)
    warnings = [note for note in tabulation.notes if note.startswith("Warning: ")]
    for warning in warnings:
        warn(warning)
    show(table_view(tabulation.account.assign(fish=tabulation.account.fish.map("{:.10g}".format))))
    for note in tabulation.notes[len(warnings) :]:
        warn(f"Note: {note}")
    if written:
        if written[-1].suffix != ".toml":
            warn("Note: the study.toml in that folder is your own, and is left as it is.")
        tell_written(written)
    else:
        warn("Add --out DIR to write the tables.")


def _periods(text: str) -> int | list[float]:
    try:
        return int(text) if text.isdecimal() else [float(part) for part in text.strip("[]").replace(",", " ").split()]
    except ValueError as error:
        raise InputError(f"--periods: '{text}' must be a number such as 4, or lengths such as 0.4,0.6.") from error


def _curve(text: str) -> dict[str, float]:
    example = "linf=180,k=0.2,t0=-0.5"
    pairs = _pairs(text.replace(",", " ").split(), "--growth", example)
    try:
        return {name: float(value) for name, value in pairs.items()}
    except ValueError as error:
        raise InputError(f"--growth: '{text}' must look like {example}.") from error


def _filters(items: list[str], option: str) -> dict[str, object]:
    """The rule for each column: a value, a list such as pike,perch, or a range such as 400..700."""

    def rule(text: str) -> object:
        low, dots, high = text.partition("..")
        if not dots:
            return text.split(",") if "," in text else text
        return {key: _number(end.strip()) for key, end in [("min", low), ("max", high)] if end.strip()}

    return {name: rule(text) for name, text in _pairs(items, option, "species=pike or length=400..700").items()}


def _by_label(items: list[str], option: str, example: str) -> dict[str, dict[str, str]]:
    """For each column, the value for each label, from items such as gear:trawl,seine=net."""
    rules: dict[str, dict[str, str]] = {}
    for column_and_labels, new in _pairs(items, option, example).items():
        column, colon, old_labels = column_and_labels.partition(":")
        labels = rules.setdefault(column, {})
        if not colon or labels.keys() & old_labels.split(","):
            raise InputError(f"{option}: must look like {example}, with each label once.")
        labels |= dict.fromkeys(old_labels.split(","), new)
    return rules


def _classes(items: list[str]) -> dict[str, Any]:
    pairs = _pairs(items, "--classes", "length=50 or length=300,450,900")
    return {name: [*map(_number, text.split(","))] if "," in text else _number(text) for name, text in pairs.items()}


def _number(text: str) -> float | str:
    """The text as a number, if it is one. Anything else stays: a date, or a mistake for `tabulate` to name."""
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text


def _pairs(items: list[str], option: str, example: str) -> dict[str, str]:
    """The value for each name, from items such as NAME=VALUE."""
    pairs = {name: value for name, _, value in (item.rpartition("=") for item in items)}
    if "" in pairs or len(pairs) < len(items):
        raise InputError(f"{option}: must look like {example}, with each name once.")
    return pairs
