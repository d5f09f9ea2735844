"""Findings on what a model assumes about time: when the fish were tagged, and how long they took to mix."""

from collections.abc import Iterator

import numpy as np

from tagback.errors import listing
from tagback.model.model import Model
from tagback.study.calendar import DAY
from tagback.study.data import Data
from tagback.study.settings import FIRST_MONTH
from tagback.verdict.finding import Finding

# The real length of the mixing period, as a share of its nominal length, below which there is a note or a warning.
NEARLY_WHOLE, MUCH_SHORTER = 0.9, 1 / 3
ASK_FOR_RELEASE_TIMES = (
    "give the releases a column release_time: the share of the year that had passed, such as 0.5 for 1 July"
)


def about_time(model: Model) -> Iterator[Finding]:
    yield from _late_tagging_in_brownie(model) if model.settings.type == "brownie" else _assumed_dates(model)
    if left_out := model.layout.cells.returned[model.tag_returns.left_out].sum():
        message = f"{left_out:g} tags came back in the mixing period. They are left out, and count as never returned."
        yield Finding("mixing", "note", message)
    yield from _length_of_mixing(model)
    if "F_new" in model.parameters and "F_new" not in model.settings.given and one_rate_while_mixing(model):
        message = "F_new is the same for all fish in the mixing period of a year, however long ago they were tagged."
        yield Finding("mixing", "note", message, f"If mixing is gradual, write {F_new_by_step(model)}.")


def undated_rows(data: Data) -> list[int]:
    """The rows of the releases that do not say when their fish were tagged."""
    frame = data.releases.frame
    return [row for row, dates in frame["_dates"][frame.released > 0].items() if not dates.stated]  # type: ignore[misc]


def one_rate_while_mixing(model: Model) -> bool:
    """Whether the mixing period has several steps that F_new does not tell apart."""
    return "F_new" in model.parameters and model.settings.mixing.steps.max() > 1 and not varies_since_release(model)


def varies_since_release(model: Model) -> bool:
    """Whether F_new depends on the time since release."""
    columns = set(model.parameters["F_new"].columns)
    return bool(columns & {"elapsed", "new"}) or ("year" in columns and bool(columns & {"release", "release_year"}))


def F_new_by_step(model: Model) -> str:
    """The setting that gives each step of the mixing period its own rate."""
    data = model.data
    step = "release_year" if "elapsed" in data.groups else "elapsed"
    if "F_new" in model.settings.given:
        text = model.parameters["F_new"].formula.text
        formula = step if text == "constant" else f"({text.strip().removeprefix('~')}):{step}"
    elif len(data.fisheries) > 1 and data.shares is None:
        formula = f"year:{step}:fishery"
    else:
        formula = f"year:{step}"
    return f'F_new = "{formula}"'


def _length_of_mixing(model: Model) -> Iterator[Finding]:
    """A mixing period that is shorter than it seems, because the step of release counts however little was left."""
    layout, tagged = model.layout, model.layout.tagged
    steps = model.settings.mixing.steps[layout.row_of_step[tagged.is_first]]
    if not steps.any():
        return
    calendar = tagged.calendar
    fish = layout.share_of_release * layout.cells.released[layout.release_of_group]
    mixing_fish = np.where(steps > 0, fish, 0)
    first_step = calendar.first_step(tagged.starts)
    start, end = (
        step // calendar.per_year + calendar.edges[step % calendar.per_year]
        for step in (first_step, first_step + steps)
    )
    nominal_days = np.average(end - start, weights=mixing_fish) / DAY
    real_days = np.average(end - tagged.began[tagged.is_first], weights=mixing_fish) / DAY
    message = (
        f"The mixing period ends with a {calendar.unit} of the calendar. As fish were tagged part of the way through "
        f"one, it lasted {real_days:.0f} days on average, and not {nominal_days:.0f}."
    )
    if real_days < MUCH_SHORTER * nominal_days:
        months = max(round(nominal_days / 60), 1)  # about half the nominal length
        line = f"mixing = {{ days = {30 * months} }}"
        step = f"If they take longer to mix, count the days from each fish's own release, as in {line}."
        yield Finding("mixing", "warning", message, step)
    elif real_days < NEARLY_WHOLE * nominal_days:
        yield Finding("mixing", "note", message)


def _assumed_dates(model: Model) -> Iterator[Finding]:
    """The times of tagging that the model assumes, where the releases do not give them."""
    data = model.data
    rows = undated_rows(data)
    start = f"tagged at the start of their {data.span.calendar.unit}"
    if len(rows) == (data.releases.frame.released > 0).sum():
        message = f"The releases have no dates, so all fish are taken as {start}."
        yield Finding(
            "release_time", "note", message, f"If they were tagged later, F and M are biased: {ASK_FOR_RELEASE_TIMES}."
        )
    elif rows:
        message = f"{data.releases.name}, row {listing(rows)}: has no release_time, so its fish are taken as {start}."
        yield Finding("release_time", "warning", message, "Fill it in, even with a guess.")
    if model.settings.tagged_before_the_pulse:
        yield Finding(
            "release_time",
            "note",
            "All fish were tagged in the first month of the year, and are taken as tagged just before its pulse.",
            "If the pulse came first, give it a length in timing, as in [{ length = 0.01, effort = 1 }, ...].",
        )


def _late_tagging_in_brownie(model: Model) -> Iterator[Finding]:
    """Fish tagged after the year began, whose first f and S in Brownie's form cover only a part of a year."""
    frame = model.data.releases.frame
    mean_time = np.average([dates.share @ dates.time for dates in frame["_dates"]], weights=frame.released)
    if not mean_time > 0:
        return
    message = (
        f"On average {mean_time:.0%} of the year had passed at tagging, which Brownie's form cannot allow for. For the "
        "year of release, f and S cover only the rest of that year: f is then lower and S higher than for a whole year."
    )
    step = ""
    shared = [name for name in ("f", "S") if not {"new", "elapsed"} & set(model.parameters[name].columns)]
    if shared:
        message += f" This model takes {' and '.join(shared)} to be the same for those fish as for the others."
        step = 'Use type = "rates"; or start the year at tagging, with --year-starts in tabulate.'
    yield Finding("release_time", "warning" if shared and mean_time > FIRST_MONTH else "note", message, step)
