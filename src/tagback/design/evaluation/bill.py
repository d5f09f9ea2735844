"""What a programme costs. Rewards are paid as tags come back, so their bill is known only on average."""

from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats, Ints
from tagback.design.evaluation.scenario import Scenario
from tagback.design.file.costs import Costs
from tagback.study.index import distinct_rows
from tagback.study.release_times import TIME

TRIP = ("year", "period", TIME, "area")
TRUTHS_DRAWN = 2000  # for the part of the rewards' spread that comes from true values that vary


@dataclass(frozen=True)
class Bill:
    """The arrays have an element for each row of the releases that has fish, but for the prices of the trips."""

    fish: Floats
    tagging: Floats  # the price of one fish
    reward: Floats  # expected for one fish
    returned: Floats  # the share that is expected back
    trip: Ints
    trip_prices: Floats
    planted: float
    coverage: float
    rewards_sd: float

    @property
    def rewards(self) -> float:
        return float(self.fish @ self.reward)

    @property
    def items(self) -> dict[str, float]:
        return {
            "releases": float(self.fish @ self.tagging),
            "returns": self.rewards,
            "trips": float(self.trip_prices.sum()),
            "planted": self.planted,
            "coverage": self.coverage,
        }

    @property
    def total(self) -> float:
        return sum(self.items.values())


def bill_of(scenario: Scenario, costs: Costs) -> Bill:
    programme, sizes, returns = scenario.programme, scenario.sizes, scenario.true.tag_returns
    counts, rows = programme.releases.counts, sizes.tables["releases"]
    trip_labels = [rows[column] for column in TRIP if column in rows] if "trips" in costs else []
    firsts, trip = distinct_rows(trip_labels, len(rows))
    trips = rows.iloc[firsts].filter(TRIP) if "trips" in costs else rows
    reward = np.zeros(len(scenario.returned))
    if "returns" in costs:
        reward = costs.prices("returns", programme, returns.cells[~returns.is_remainder].drop(columns="data"))
    return Bill(
        fish=counts[counts > 0],
        tagging=costs.prices("releases", programme, rows),
        reward=sizes.per_row(np.bincount(returns.release, reward * scenario.returned) / returns.N),
        returned=sizes.per_row(np.bincount(returns.release, scenario.returned) / returns.N),
        trip=trip,
        trip_prices=costs.prices("trips", programme, trips)[: len(firsts)],
        planted=_planted(scenario, costs),
        coverage=_observers(scenario, costs),
        rewards_sd=_sd_of_rewards(scenario, reward) if reward.any() else 0.0,
    )


def _sd_of_rewards(scenario: Scenario, reward: Floats) -> float:
    """The variance is Σ c² m − (Σ c m)²/N for each release, times its overdispersion.

    Independent counts lack the second term.
    """
    returns = scenario.true.tag_returns
    variance = reward**2 @ (scenario.returned * scenario.inflation[~returns.is_remainder])
    if returns.fixed_totals:
        paid = np.bincount(returns.release, reward * scenario.returned)
        variance -= (paid**2 / returns.N) @ scenario.inflation[returns.is_remainder]
    if scenario.varies:
        means = scenario.draw_truth(np.random.default_rng(0), TRUTHS_DRAWN).mean
        variance += np.var(reward @ means[returns.rows][~returns.is_remainder])
    return float(np.sqrt(np.maximum(variance, 0)))


def _planted(scenario: Scenario, costs: Costs) -> float:
    programme, rows = scenario.programme, scenario.sizes.tables.get("planted")
    if rows is None or "planted" not in costs:
        return 0.0
    return float(costs.prices("planted", programme, rows) @ programme.values["planted"].find(rows).round())


def _observers(scenario: Scenario, costs: Costs) -> float:
    """Observers are paid for each percentage point in each fishery and year, as a mean over that year's cells."""
    programme = scenario.programme
    if "coverage" not in costs:
        return 0.0
    coverage = programme.coverage
    named = ~np.isnan(coverage)
    if not named.any():
        return 0.0
    cells = programme.cells[named]
    _, year = distinct_rows([cells[column] for column in ("year", "fishery") if column in cells], len(cells))
    return float(costs.prices("coverage", programme, cells) @ (100 * coverage[named] / np.bincount(year)[year]))
