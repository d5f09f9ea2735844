"""Time and memory of long simulated studies: twenty years by month, and many lakes with random effects.

Run: python benchmarks/long_studies.py    (Linux or macOS)

Each is the whole command, with its report, in a process of its own.
"""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scale import run

F, M, REPORTING = 0.25, 0.25, 0.6
RECORDS = '[records]\nrecords = "tagged.csv"\nrecaptures = "returned.csv"\nperiods = 12\n'
BY_MONTH = f'{RECORDS}[model]\nreporting = {REPORTING}\nF = "year + period"\n'
WITH_GROWTH = f"""{RECORDS}classes = {{ length = 50 }}
[data]
growth = {{ linf = 700, k = 0.2 }}
[model]
reporting = {REPORTING}
F = "year + period + logistic(length)"
"""
LAKES = """[data]
releases = "releases.csv"
returns = "returns.csv"
[model]
reporting = { formula = "reward", fixed = [{ reward = 100, value = 1 }] }
F = "random(lake) + random(year:lake)"
M = "random(lake)"
"""


def write_records(folder: Path, fish: int = 20_000, years: int = 20) -> None:
    """Fish of 250 to 500 mm, tagged on any day. Their chance of being kept rises with their length at capture."""
    generator = np.random.default_rng(1)
    tagged_at, length = generator.uniform(0, years, fish), generator.uniform(250, 500, fish)
    at_liberty, kept = np.zeros(fish), np.zeros(fish, bool)
    alive = np.ones(fish, bool)
    while alive.any():  # each round is a fish's next death or meeting with the gear
        at_liberty[alive] += generator.exponential(1 / (F + M), alive.sum())
        met_gear = generator.random(fish) < F / (F + M)
        grown = 700 - (700 - length) * np.exp(-0.2 * at_liberty)
        kept |= alive & met_gear & (generator.random(fish) < 1 / (1 + 19 ** ((350 - grown) / 80)))
        alive &= met_gear & ~kept
    returned = kept & (tagged_at + at_liberty < years) & (generator.random(fish) < REPORTING)

    def dates(time: np.ndarray) -> pd.Index:
        return (pd.Timestamp("2001-01-01") + pd.to_timedelta(time * 365.25, "D")).date

    tags = np.char.add("T", np.arange(fish).astype(str))
    pd.DataFrame({"tag": tags, "date": dates(tagged_at), "length": length.astype(int)}).to_csv(
        folder / "tagged.csv", index=False
    )
    pd.DataFrame({"tag": tags, "date": dates(tagged_at + at_liberty)})[returned].to_csv(
        folder / "returned.csv", index=False
    )


def write_lakes(folder: Path, lakes: int, years: int = 10) -> None:
    generator = np.random.default_rng(1)
    releases, returns = [], []
    for lake in (f"L{number}" for number in range(lakes)):
        fishing = F * np.exp(generator.normal(0, 0.3) + generator.normal(0, 0.2, years))
        Z = fishing + M * np.exp(generator.normal(0, 0.2))
        for first, (reward, reporting) in product(range(years), ((0, REPORTING), (100, 1))):
            alive = np.exp(Z[first:] - Z[first:].cumsum())
            p = alive * fishing[first:] / Z[first:] * (1 - np.exp(-Z[first:])) * reporting
            counts = generator.multinomial(50, [*p, 1 - p.sum()])[:-1]
            releases.append((2001 + first, lake, reward, 50))
            returns += [(2001 + first, lake, reward, 2001 + first + k, count) for k, count in enumerate(counts)]
    pd.DataFrame(releases, columns=["year", "lake", "reward", "released"]).to_csv(folder / "releases.csv", index=False)
    columns = ["release_year", "lake", "reward", "year", "returned"]
    pd.DataFrame(returns, columns=columns).to_csv(folder / "returns.csv", index=False)


def measure(label: str, folder: Path, study: str) -> float:
    (folder / "study.toml").write_text(f"format = 1\n{study}")
    seconds, megabytes, _ = run("-m", "tagback", "fit", folder, "--out", folder / "results")
    print(f"{label}: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)
    return seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write_records(Path(name))
        measure("20,000 fish by month", Path(name), BY_MONTH)
        measure("the same in five classes of length, with growth", Path(name), WITH_GROWTH)
        times = []
        for count in (15, 150):
            write_lakes(Path(name), count)
            times.append(measure(f"{count} lakes", Path(name), LAKES))
    print(f"Ten times the lakes take {times[1] / times[0]:.1f} times as long.")
