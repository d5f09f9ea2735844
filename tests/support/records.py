"""Small per-tag records for tests, and ways to look into their tabulation."""

import io

import numpy as np
import pandas as pd


def table(text):
    """Rows are parted by semicolons."""
    return pd.read_csv(io.StringIO(text.replace(";", "\n")), dtype=str, skipinitialspace=True)


def rows(frame):
    return frame.drop(columns=["release_time", "release_spread"], errors="ignore").to_numpy().tolist()


def account(tabulation, record):
    return dict(tabulation.account.query("record == @record")[["outcome", "fish"]].to_numpy().tolist())


def warnings(tabulation):
    return [note for note in tabulation.notes if note.startswith("Warning: ")]


def tagged(count=100, **columns):
    return pd.DataFrame({"tag": range(1, count + 1), "date": "2023-01-15"}).assign(**_repeated(columns, count))


def caught(count=40, **columns):
    return pd.DataFrame({"tag": range(1, count + 1), "date": "2023-06-20"}).assign(**_repeated(columns, count))


def joined(releases, recaptures):
    dated = releases.rename(columns={"date": "release_date"})
    return dated.merge(recaptures.rename(columns={"date": "recapture_date"}), "left", "tag")


def simulated(fish, seed, fishing=0.4, natural=0.3, years=(2010, 2013), end="2017-01-01"):
    """A joined table of fish tagged on any day and followed one by one. Every recapture is reported."""
    rng = np.random.default_rng(seed)
    start = pd.Timestamp(years[0], 1, 1) + pd.to_timedelta(rng.integers(0, 365 * (years[1] - years[0] + 1), fish), "D")
    death = start + pd.to_timedelta(np.floor(rng.exponential(365.25 / (fishing + natural), fish).clip(max=9000)), "D")
    seen = (rng.random(fish) < fishing / (fishing + natural)) & (death < end)
    return pd.DataFrame({"release_date": start, "recapture_date": death.where(seen)})


def _repeated(columns, count):
    return {name: np.resize(np.array(cells, object), count) for name, cells in columns.items()}
