"""Simulated per-tag records. Run as a script, it writes those of the `tag-records` example again."""

from pathlib import Path

import numpy as np
import pandas as pd

F, M, REPORTING, SHEDDING = 0.3, 0.2, 0.8, 0.1
FIRST_YEAR, RELEASE_YEARS, YEARS = 2015, 5, 7


def simulate(fish: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Faultless releases and recaptures. Every fish gets two tags, on a day between mid April and late September."""
    rng = np.random.default_rng(seed)
    years = FIRST_YEAR + np.arange(fish) * RELEASE_YEARS // fish
    released = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]") + rng.integers(105, 270, fish)
    numbers = pd.Series(np.arange(1, fish + 1)).astype(str).str.zfill(len(str(fish)) + 1)
    releases = pd.DataFrame(
        {
            "Tag 1": "A" + numbers,
            "Tag 2": "B" + numbers,
            "Date": released,
            "Length (mm)": rng.normal(520, 60, fish).round().astype(int),
            "Tagger": rng.choice(["north crew", "south crew"], fish),
        }
    )
    lifetime = rng.exponential(1 / (F + M), fish)
    died = released + (lifetime * 365.25).astype(int)
    still_on = rng.exponential(1 / SHEDDING, (2, fish)) > lifetime
    reported = (rng.random(fish) < F / (F + M) * REPORTING) & still_on.any(axis=0)
    recaptures = pd.DataFrame(
        {
            "Tag 1": releases["Tag 1"].where(still_on[0], releases["Tag 2"]),
            "Tag 2": releases["Tag 2"].where(still_on.all(axis=0), ""),
            "Date": died,
            "Angler": "Angler " + pd.Series(rng.integers(1, fish // 10 + 2, fish)).astype(str),
        }
    )[reported & (died < np.datetime64(f"{FIRST_YEAR + YEARS}-01-01"))]
    recaptures = recaptures.sort_values("Date", kind="stable", ignore_index=True)
    return _with_text_dates(releases, "%Y-%m-%d"), _with_text_dates(recaptures, "%d/%m/%Y")


def _with_text_dates(frame: pd.DataFrame, spelling: str) -> pd.DataFrame:
    codes, days = pd.factorize(frame["Date"])
    return frame.assign(Date=days.strftime(spelling)[codes])


def with_faults(releases: pd.DataFrame, recaptures: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One release entered twice; two coded dates, one of them in part; two unknown tags; a slip of the year;
    three tags reported twice."""
    recaptures = recaptures.copy()
    recaptures.loc[[40, 310], "Date"] = ["UNK", "99/99/2018"]
    recaptures.loc[[120, 455], ["Tag 1", "Tag 2"]] = [["A90417", ""], ["X2231", ""]]
    recaptures.loc[250, "Date"] = recaptures.loc[250, "Date"][:-4] + "2007"
    return _with_repeats(releases, [700]), _with_repeats(recaptures, [75, 200, 520])


def _with_repeats(frame: pd.DataFrame, rows: list[int]) -> pd.DataFrame:
    return pd.concat([frame, frame.loc[rows]]).sort_index(kind="stable")


def example() -> dict[str, str]:
    releases, recaptures = with_faults(*simulate(2000, seed=1))
    tables = {"tagged.csv": releases, "recaptured.csv": recaptures}
    return {name: frame.to_csv(index=False, lineterminator="\n") for name, frame in tables.items()}


if __name__ == "__main__":
    for name, text in example().items():
        (Path(__file__).parents[1] / "src/tagback/examples/tag-records" / name).write_bytes(text.encode())
