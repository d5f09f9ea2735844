"""The years and seasons of a Stock Synthesis model, and the real years and periods that they stand for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from tagback.errors import InputError
from tagback.records.assessments.stream import Stream
from tagback.study.calendar import MOST_PERIODS
from tagback.study.set_aside import Caution
from tagback.tables.arguments import whole_number
from tagback.tables.limits import LAST_YEAR

START_OPTIONS = ("start_year", "start_period")
CALENDAR_YEARS = range(1800, 2101)  # years outside these are a mere count
SPARE_YEARS = 20  # a file may hold data from after its last year
MONTHS_TOLERANCE = 0.15  # by which rounded seasons may fail to add up to 12 months


@dataclass(frozen=True)
class SynthesisCalendar:
    """A model's years and seasons. If those add up to less than 12 months, several of its years make a real one."""

    first_year: int
    last_year: int
    season_months: tuple[float, ...]  # the length of each season
    years_per_real_year: int
    first_step: int  # the real period in which the model begins, counted from the start of the real year 0

    @classmethod
    def read(cls, stream: Stream, options: Mapping[str, Any]) -> Self:
        """The calendar with which a data file opens, as the options `periods`, `start_year` and `start_period` say."""
        first_year = stream.integer("the first year of a Stock Synthesis 3.30 model", 0, LAST_YEAR)
        last_year = stream.integer("the last year", first_year, LAST_YEAR)
        months = _read_season_months(stream, options)
        years_per_real_year = max(round(12 / sum(months)), 1)
        periods = years_per_real_year * len(months)
        if abs(years_per_real_year * sum(months) - 12) > MONTHS_TOLERANCE or periods > MOST_PERIODS:
            raise stream.error(
                f"expected seasons that make up a year, or an even part of one, not {sum(months):g} months."
            )
        if years_per_real_year == 1:
            _refuse_start_options(options, stream.name, len(months))
            real_year, real_period = first_year, 1
        else:
            real_year = whole_number(options.get("start_year", 1), "start_year", 1, LAST_YEAR - last_year)
            real_period = whole_number(options.get("start_period", 1), "start_period", 1, periods)
        return cls(first_year, last_year, months, years_per_real_year, real_year * periods + real_period - 1)

    @property
    def seasons(self) -> int:
        """The number of seasons in one of the model's years."""
        return len(self.season_months)

    @property
    def periods(self) -> int:
        """The number of periods in a real year."""
        return self.years_per_real_year * self.seasons

    @property
    def span(self) -> dict[str, Any]:
        """The key `periods` of [data], if there are several: their number, or their lengths in years if they differ."""
        if self.periods == 1:
            return {}
        lengths = [months / sum(self.season_months) / self.years_per_real_year for months in self.season_months]
        if len(set(lengths)) == 1:
            return {"periods": self.periods}
        return {"periods": lengths * self.years_per_real_year}

    def real_time(self, year: int, season: int) -> tuple[int, int]:
        """The real year and period that one of the model's years and seasons stands for."""
        step = self.first_step + (year - self.first_year) * self.seasons + season - 1
        real_year, periods_before = divmod(step, self.periods)
        return real_year, periods_before + 1

    def read_real_time(self, stream: Stream, of_record: str) -> tuple[int, int]:
        """Read a record's year and season, and give its real year and period."""
        latest_year = self.last_year + SPARE_YEARS * self.years_per_real_year
        year = stream.integer(f"the year {of_record}", self.first_year, latest_year)
        season = stream.integer(f"the season {of_record}", 1, self.seasons)
        return self.real_time(year, season)

    def year_length_cautions(self, file_name: str, options: Mapping[str, Any]) -> tuple[Caution, ...]:
        """A caution if the years are taken to last 12 months, though their numbers suggest that they are quarters."""
        are_calendar_years = self.first_year in CALENDAR_YEARS and self.last_year in CALENDAR_YEARS
        if self.periods > 1 or "periods" in options or are_calendar_years:
            return ()
        caution = Caution(
            "length_of_year",
            f"{file_name}: its years run from {self.first_year} to {self.last_year}, so they are no calendar years. "
            "They are taken to last 12 months. If they stand for quarters, every rate is a quarter of the yearly one.",
            "Say how many of them make a real year: --periods 4 for quarters, or --periods 1 (periods in [records]).",
        )
        return (caution,)

    def short_years_note(self, file_name: str, options: Mapping[str, Any]) -> str:
        """The note on how years of less than 12 months are turned into real ones."""
        year, period = self.real_time(self.first_year, 1)
        note = (
            f"{file_name}: a year of this model lasts {sum(self.season_months):g} months, so the tables have "
            f"{self.periods} periods to a real year, and rates come out per real year. Its year {self.first_year} is "
            f"taken as period {period} of year {year}."
        )
        if "start_year" not in options:
            note += " For calendar years, add --start-year, and --start-period if need be."
        return f"{note} Ages are completed years, and model_age is the file's own."


def _read_season_months(stream: Stream, options: Mapping[str, Any]) -> tuple[float, ...]:
    """The real length of each season in months."""
    seasons = stream.integer("the number of seasons", 1, MOST_PERIODS)
    months = tuple(stream.number(f"the months in season {season}", 0.1, 12) for season in range(1, seasons + 1))
    if "periods" not in options:
        return months
    # Stock Synthesis lets a year of 12 months stand for a quarter, and only the user can say that it does.
    if seasons > 1 or round(months[0]) != 12:
        raise InputError(f"periods: would have no effect, because the seasons of {stream.name} give them.")
    return (12 / whole_number(options.get("periods", 1), "periods", 1, MOST_PERIODS),)


def _refuse_start_options(options: Mapping[str, Any], file_name: str, seasons: int) -> None:
    """Refuse `start_year` and `start_period` for a model whose years are real ones."""
    for option in START_OPTIONS:
        if option in options:
            message = f"{option}: would have no effect, because the years of {file_name} are real years."
            if seasons == 1:
                message += " If they stand for quarters, add --periods 4."
            raise InputError(message)
