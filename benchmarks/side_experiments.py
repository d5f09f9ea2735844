"""Coverage of the side experiments' 95% intervals, and the size of their 5% tests, on simulated data.

    python benchmarks/side_experiments.py [--replicates N] [NAME ...]

Each simulation draws one experiment, analyses it through the public functions, and says for each estimate whether its
interval held the truth, or for each test whether it rejected.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

import tagback

Outcomes = dict[str, list[bool]]
YEARS = np.arange(2001, 2005)


def holds(table: pd.DataFrame, truth: object, prefix: str = "") -> list[bool]:
    return list((table[f"{prefix}lower"] <= truth) & (table[f"{prefix}upper"] >= truth))


def double_tags(random: Generator, fish: object, retention: object) -> pd.DataFrame:
    """Fish that came back, by the tags that they still had."""
    both = random.binomial(fish, retention / (2 - np.asarray(retention)))
    only_a = random.binomial(fish - both, 0.5)
    return pd.DataFrame({"only_a": only_a, "only_b": fish - both - only_a, "both": both})


def reward(random: Generator) -> Outcomes:
    """500 ordinary and 150 reward tags; 20% are recovered, a tenth of those solicited, and 40% of the rest reported."""
    solicited, voluntary, _ = random.multinomial(500, [0.02, 0.18 * 0.4, 0.98 - 0.18 * 0.4])
    releases = pd.DataFrame({"year": 2001, "reward": [0, 100], "released": [500, 150]})
    returns = pd.DataFrame(
        {"release_year": 2001, "year": 2001, "reward": [0, 0, 100], "solicited": [False, True, False]}
    )
    returns["returned"] = [voluntary, solicited, random.binomial(150, 0.2)]
    return {"reward": holds(tagback.reporting_from_rewards(releases, returns).table, 0.4)}


def reward_levels(random: Generator, asymptote: bool = False) -> Outcomes:
    """Four years of 200 tags at each of five rewards; 15% to 30% are recovered, and reporting rises from 0.38 to 1."""
    rewards = np.array([0, 10, 25, 50, 150])
    rates = 1 / (1 + np.exp(0.5 - 0.06 * rewards))
    releases = pd.DataFrame({"year": np.repeat(YEARS, 5), "reward": np.tile(rewards, 4), "released": 200})
    returned = random.binomial(200, np.outer([0.15, 0.3, 0.2, 0.25], rates).ravel())
    returns = releases[["year", "reward"]].assign(release_year=releases.year, returned=returned)
    table = tagback.reporting_from_rewards(releases, returns, asymptote=asymptote).table
    return {"reward curve" if asymptote else "reward levels": holds(table[:4], rates[:4])}


def creel(random: Generator) -> Outcomes:
    """Of 380 tags recovered, agents meet 15%, and 20% of the rest are reported."""
    solicited = random.binomial(380, 0.15)
    survey = {"reported": random.binomial(380 - solicited, 0.2), "solicited": solicited, "recovered": solicited / 0.15}
    survey["recovered_se"] = np.sqrt(solicited * 0.85) / 0.15
    return {
        f"creel, {variance}": holds(tagback.reporting_from_creel(pd.DataFrame([survey]), variance=variance).table, 0.2)
        for variance in ("full", "paper")
    }


def fleets(random: Generator, shares: list[float], rates: list[float], years: int = 4) -> dict[str, pd.DataFrame]:
    """A yearly catch of 100,000 fish holds 250 tags, and 50 more are planted in each fleet."""
    index = pd.DataFrame([(year, name) for year in YEARS[:years] for name in "AB"], columns=["year", "fishery"])
    catch, rate = 100_000 * np.tile(shares, years), np.tile(rates, years)
    return {
        "planted": index.assign(planted=50, returned=random.binomial(50, rate)),
        "returns": index.assign(returned=random.binomial(catch.astype(int), 0.0025 * rate)),
        "catch": index.assign(catch=catch),
    }


def planted(random: Generator) -> Outcomes:
    """The fleet with planted tags takes 30% of the catch and reports 0.8; the other reports 0.4."""
    tables = fleets(random, [0.3, 0.7], [0.8, 0.4])
    result = tagback.reporting_from_planted(tables.pop("planted").query("fishery == 'A'"), **tables)
    return {
        "planted, equation 1": holds(result.table.query("fishery == 'A'"), 0.8),
        "planted, equation 2": holds(result.table.query("fishery == 'B'"), 0.4),
        "test among years": list(result.details["year_test"].p_value < 0.05),
    }


def observers(random: Generator) -> Outcomes:
    """Observers see 10% of the catch; elsewhere, reporting is 0.4."""
    tables = fleets(random, [0.1, 0.9], [1, 0.4])
    returns, catch = (
        tables[name].assign(observed=tables[name].fishery == "A", fishery="all") for name in ("returns", "catch")
    )
    return {"observers": holds(tagback.reporting_from_observers(returns, catch=catch).table, 0.4)}


def mixing(random: Generator, rates: tuple[float, float] = (0.6, 0.6)) -> Outcomes:
    """Two fleets with equal catches of well-mixed fish."""
    tables = fleets(random, [0.5, 0.5], list(rates))
    result, name = tagback.mixing_test(**tables), f"mixing, reporting {rates[0]} and {rates[1]}"
    return {
        f"{name}: a year": list(result.details["years"].p_value < 0.05),
        f"{name}: all years": list(result.table.p_value < 0.05),
        f"{name}: the paper's residual": list(result.details["residuals"].residual.abs() > 1.96),
    }


def retention(random: Generator) -> Outcomes:
    """Four taggers with retentions of 0.5 to 0.9, each with 25 fish back in each of four years."""
    truth = np.repeat([0.5, 0.7, 0.8, 0.9], 4)
    counts = double_tags(random, np.full(16, 25), truth).assign(
        tagger=np.repeat(list("ABCD"), 4), year=np.tile(YEARS, 4)
    )
    searched = tagback.shedding_from_double_tags(counts, search=True)
    own = counts.merge(searched.details["members"]).merge(searched.table)
    return {
        "retention": holds(tagback.shedding_from_double_tags(counts).table, truth[::4], "retention_"),
        "retention, after the search": holds(own, truth, "retention_"),
    }


def over_time(random: Generator) -> Outcomes:
    """300 fish back after a year on average; retention is 0.9 and shedding 0.15."""
    days = random.exponential(365, 300).round()
    kept = 0.9 * np.exp(-0.15 * days / 365)
    fish = pd.DataFrame({"days_at_liberty": days, "tags_present": 1 + random.binomial(1, kept / (2 - kept))})
    table = tagback.shedding_over_time(fish).table
    return {
        "over time, retention": holds(table, 0.9, "retention_"),
        "over time, shedding": holds(table, 0.15, "shedding_"),
    }


def seeding(random: Generator, seeded: int = 30, weighted: bool = False, search: bool = False) -> Outcomes:
    """Four seasons of 36 cages with beta(2, 2.5) rates. Two taggers, who keep 0.55 and 0.8, seed 10 fish a cage."""
    rate, fish = random.beta(2, 2.5, (4, 36)), random.integers(3000, 15000, (4, 36)) if weighted else np.ones((4, 36))
    kept = np.resize([0.55, 0.8], 4 * seeded)
    found = random.binomial(10, rate[:, :seeded].ravel())
    counts = double_tags(random, random.binomial(found, kept * (2 - kept)), kept)
    index = {"year": np.repeat(YEARS, seeded), "tagger": np.resize(["A", "B"], 4 * seeded)}
    cages = pd.DataFrame(index).assign(cage=range(4 * seeded), seeded=10, returned=counts.sum(axis=1))
    seasons, counts = pd.DataFrame({"year": YEARS, "cages": 36}), counts.assign(**index, group=index["tagger"])
    if weighted:
        cages["fish"], seasons["fish"] = fish[:, :seeded].ravel(), fish.sum(axis=1)
    name = f"seeding, {seeded} cages{', weighted' * weighted}{', after the search' * search}"
    analyse = partial(tagback.reporting_from_seeding, cages, double_tags=counts, seasons=seasons, search=search)
    truth = np.average(rate, axis=1, weights=fish)
    outcomes = {name: holds(analyse().table, truth)}
    if seeded == 30 and not weighted and not search:
        outcomes[f"{name}, paper"] = holds(analyse(variance="paper").table, truth)
        table = analyse(assume=(YEARS[0], truth[0])).table
        outcomes[f"{name}, rescaled"] = holds(table[1:], truth[1:])
    return outcomes


def dependence(random: Generator, together: float = 0.0) -> Outcomes:
    """30 cages with 10 fish of each kind. A tag stays with chance 0.75; `together` of the pairs go at once."""
    rate = random.beta(2, 2.5, 30)
    cages = double_tags(random, random.binomial(10, rate * (1 - together) * 0.75 * 1.25), 0.75)
    cages = cages.assign(single_seeded=10, double_seeded=10, single_returned=random.binomial(10, rate * 0.75))
    name = f"dependent shedding, {together:.0%} of pairs lost together"
    return {name: list(tagback.dependent_shedding_test(cages).table.p_value < 0.05)}


SIMULATIONS: dict[str, Callable[[Generator], Outcomes]] = {
    "reward": reward,
    "reward_levels": reward_levels,
    "reward_curve": partial(reward_levels, asymptote=True),
    "creel": creel,
    "planted": planted,
    "observers": observers,
    "mixing": mixing,
    "mixing_unequal": partial(mixing, rates=(0.98, 0.3)),
    "retention": retention,
    "over_time": over_time,
    "seeding": seeding,
    "seeding_few": partial(seeding, seeded=6),
    "seeding_weighted": partial(seeding, weighted=True),
    "seeding_search": partial(seeding, search=True),
    "dependence": dependence,
    "dependence_power": partial(dependence, together=0.3),
}
# These give four intervals or tests in each replicate, and take longest.
REPLICATES = {name: 250 for name in SIMULATIONS if name.startswith(("seeding", "reward_", "retention", "mixing_"))}


def measure(name: str, replicates: int) -> Outcomes:
    random, outcomes = np.random.default_rng(1), defaultdict(list)
    for _ in range(replicates):
        for key, found in SIMULATIONS[name](random).items():
            outcomes[key] += found
    return outcomes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SIMULATIONS))
    parser.add_argument("--replicates", type=int, help="by default 500, or 250 for the slowest")
    arguments = parser.parse_args()
    for name in arguments.names or SIMULATIONS:
        for key, found in measure(name, arguments.replicates or REPLICATES.get(name, 500)).items():
            print(f"{key:<60} {np.mean(found):6.1%} of {len(found)}", flush=True)
