"""What is true of a stock, its fisheries and its tagging. Times are days since 1970, and rates are yearly."""

from dataclasses import dataclass, field

import numpy as np

YEAR = 365.25
OLDEST = 5  # the plus age of the catch


@dataclass
class Programme:
    first_year: int = 2010  # the calendar year in which the first fishing year starts
    first_month: int = 1
    release_years: int = 4
    years: int = 5
    tagging: tuple[int, int] = (90, 60)  # the first day of the fishing year on which fish are tagged, and for how many
    M: float = 0.2
    F: dict = field(default_factory=lambda: {"anglers": 0.3})
    seasons: dict = field(default_factory=dict)  # for a fishery, its share of the effort in each month of its year
    by_year: list | None = None  # these three multiply F
    by_area: dict = field(default_factory=lambda: {"": 1.0})
    young: float | None = None  # fish have ages, and F at age 1 is this share of the rest
    movement: float = 0.0  # to each other area
    growth: tuple[float, float] | None = None  # linf and k
    size_limit: tuple[float, float] | None = None  # the length, and the share of F below it
    selectivity: tuple[float, float] | None = None  # L50 and L95
    catch_release: float = 0.0  # as a multiple of each fishery's own F
    hooking: float = 0.0
    tag_removal: float = 1.0
    reporting: float = 0.6
    high_rewards: float = 0.0  # the share of the tags that are always reported
    double_tags: float = 0.0
    retention: float = 1.0
    shedding: float = 0.0
    tag_survival: float = 1.0
    mixing: tuple[int, float] | None = None  # for so many days, fishing is so many times as hard
    has_catch: bool = False
    other_species: bool = False
    stops_early: int = 0  # days before the end of the last year
    damage: dict = field(
        default_factory=dict
    )  # for a kind of fault: its share, and what it is confined to, if anything

    def day_of(self, year, month=0):
        """The first day of a month of a fishing year, both counted from 0."""
        months = (self.first_year - 1970 + np.asarray(year)) * 12 + self.first_month - 1 + month
        return months.astype("datetime64[M]").astype("datetime64[D]").astype(float)

    def year_and_month(self, day):
        months = np.floor(day).astype(int).astype("datetime64[D]").astype("datetime64[M]").astype(int)
        return np.divmod(months - (self.first_year - 1970) * 12 - (self.first_month - 1), 12)

    def label(self, year):
        """A fishing year is named after the calendar year in which it ends."""
        return self.first_year + year + (self.first_month > 1)

    @property
    def end(self):
        return float(self.day_of(self.years)) - self.stops_early

    def intensity(self, fishery, day):
        """Effort on each day, as a multiple of the year's average."""
        if fishery not in self.seasons:
            return np.ones(len(day))
        year, month = self.year_and_month(day)
        return np.array(self.seasons[fishery])[month] * YEAR / (self.day_of(year, month + 1) - self.day_of(year, month))

    def vulnerability(self, year, area, age, length):
        """What multiplies a fishery's F. Areas are numbered."""
        factor = np.array(list(self.by_area.values()))[area]
        if self.by_year:
            factor = factor * np.array(self.by_year)[np.minimum(year, self.years - 1)]
        if self.young:
            factor = factor * np.where(age < 2, self.young, 1)
        if self.size_limit:
            factor = factor * np.where(length < self.size_limit[0], self.size_limit[1], 1)
        if self.selectivity:
            half, nearly_all = self.selectivity
            factor = factor / (1 + 19.0 ** (-(length - half) / (nearly_all - half)))
        return factor


def any_season(rng):
    """A closed season, or a busy one, of whole months."""
    months = (rng.integers(12) + np.arange(rng.integers(2, 8))) % 12
    effort = np.where(np.isin(np.arange(12), months), 1, rng.choice([0, 0.1, 0.25]))
    return (effort / effort.sum()).tolist()


def any_damage(rng, programme, least=0.03, most=0.25):
    faults = ["no date", "misread tag", *["no fate"] * bool(programme.catch_release)]
    faults += ["no area"] * (len(programme.by_area) > 1) + ["no fishery"] * (len(programme.F) > 1)
    damage = {}
    for fault in rng.choice(faults, rng.integers(1, 3), replace=False).tolist():
        # A record can be placed only by what it still tells.
        places = [None, *["release"] * (fault != "misread tag"), *["year"] * (fault != "no date")]
        places += ["fishery"] * (len(programme.F) > 1 and fault != "no fishery")
        damage[fault] = rng.uniform(least, most), places[rng.integers(len(places))]
    return damage


def draw(rng):
    def sometimes(chance):
        return rng.random() < chance

    it = Programme(first_year=int(rng.integers(2003, 2014)), first_month=int(rng.choice([1, 1, 1, 4, 7])))
    it.release_years = int(rng.choice([1, 2, 3, 3, 4, 4, 5]))
    it.years = it.release_years + int(rng.integers(0, 3))
    days = int(rng.choice([1, 30, 60, 120, 365]))
    it.tagging = int(rng.integers(0, min(366 - days, 300 if it.years > 1 else 150))), days
    it.M, it.reporting = rng.uniform(0.12, 0.5), round(rng.uniform(0.4, 0.95), 2)
    names = ["anglers", "nets"][: 1 + sometimes(0.3)]
    it.F = {name: rng.uniform(0.15, 0.55) / len(names) for name in names}
    if sometimes(0.45):
        it.seasons = {name: any_season(rng) for name in names}
    if it.years > 1 and sometimes(0.35):
        it.by_year = rng.uniform(0.7, 1.4, it.years).tolist()
    if sometimes(0.25):
        it.by_area = {name: rng.uniform(0.7, 1.3) for name in ["bay", "reef", "shelf"][: rng.integers(2, 4)]}
        it.movement = rng.uniform(0.1, 0.6)
    if sometimes(0.3):
        it.growth = 800.0, rng.uniform(0.12, 0.35)
        if sometimes(0.5):
            it.size_limit = 450.0, rng.uniform(0.1, 0.4)
        else:
            it.selectivity = (half := rng.uniform(400, 480)), half + rng.uniform(60, 130)
    elif sometimes(0.3):
        it.young, it.has_catch = rng.uniform(0.3, 0.8), sometimes(0.7)
    if sometimes(0.35):
        it.catch_release, it.hooking = rng.uniform(0.3, 1.2), round(rng.uniform(0, 0.2), 2)
        it.tag_removal = float(rng.choice([1, 0, 0.5]))
    if sometimes(0.25):
        it.high_rewards = rng.uniform(0.2, 0.5)
    if sometimes(0.25):
        it.double_tags, it.shedding = rng.uniform(0.2, 1), round(rng.uniform(0.02, 0.25), 2)
        it.retention = float(rng.choice([1, 0.9]))
    if sometimes(0.15):
        it.tag_survival = round(rng.uniform(0.75, 0.95), 2)
    if it.release_years > 2 and sometimes(0.15):
        it.mixing = int(rng.choice([30, 90, 180])), float(rng.choice([0.4, 2, 3]))
    it.other_species = sometimes(0.2)
    if it.years > it.release_years and sometimes(0.2):
        it.stops_early = int(rng.integers(40, 250))
    if sometimes(0.35):
        it.damage = any_damage(rng, it)
    return it
