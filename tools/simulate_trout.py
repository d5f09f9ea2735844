"""Write the records of the example kootenay-simulated, fish by fish in continuous time.

python tools/simulate_trout.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).resolve().parents[1] / "src/tagback/examples/kootenay-simulated"
FISH, YEARS, END = 245, (2008, 2013), pd.Timestamp("2014-01-01")
F, F_CATCH_RELEASE, M = {"Bull Trout": 0.2, "Rainbow Trout": 0.12}, 0.05, 0.6
REWARDS = {(100, "10"): 0.87, (100, "NA"): 0.1, (10, "NA"): 0.03}  # the share of the fish with each pair
REPORTING = {100: 1.0, 10: 0.6}
SECTIONS = [f"S{number}" for number in range(14, 27)]


def releases(rng: np.random.Generator) -> pd.DataFrame:
    years = rng.integers(YEARS[0], YEARS[1] + 1, FISH)
    dates = pd.to_datetime(years.astype(str)) + pd.to_timedelta(rng.integers(90, 180, FISH), "D")
    rewards = [list(REWARDS)[it] for it in rng.choice(len(REWARDS), FISH, p=list(REWARDS.values()))]
    return pd.DataFrame(
        {
            "fish": [f"F{number:03}" for number in range(1, FISH + 1)],
            "date": dates.sort_values(),
            "section": rng.choice(SECTIONS, FISH),
            "species": rng.choice(list(F), FISH, p=[0.4, 0.6]),
            "length_mm": rng.integers(500, 800, FISH),
            "reward1": [first for first, _ in rewards],
            "reward2": [second for _, second in rewards],
            "transmitter_expires": dates.sort_values() + pd.DateOffset(years=3),
        }
    )


def returns(fish: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """No tag is shed, and anglers take the tags off every fish that they catch."""
    rates = np.column_stack([fish.species.map(F), np.full(FISH, F_CATCH_RELEASE), np.full(FISH, M)])
    waits = rng.exponential(1 / rates)
    cause, date = waits.argmin(axis=1), fish.date + pd.to_timedelta(np.floor(365.25 * waits.min(axis=1)), "D")
    reported = (cause < 2) & (date < END) & (rng.random(FISH) < fish.reward1.map(REPORTING))
    table = pd.DataFrame({"fish": fish.fish, "date": date, "section": rng.choice(SECTIONS, FISH)})
    flags = {
        "tag1": True,
        "tag2": fish.reward2 != "NA",
        "tags_removed": True,
        "released": cause == 1,
        "by_public": True,
    }
    table = table.assign(**{name: np.where(flag, "TRUE", "FALSE") for name, flag in flags.items()})
    return table[reported].sort_values("date")


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    tagged = releases(generator)
    for name, records in {"releases": tagged, "returns": returns(tagged, generator)}.items():
        records.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")
