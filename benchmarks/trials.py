"""Whole programmes, drawn at random and lived fish by fish: what is a user told? All data are simulated.

Run: python benchmarks/trials.py [large] [small] [departures] [advice] [START..STOP], where the numbers pick the seeds.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.trials import judge

LARGE, SMALL = 100_000, 2000  # fish tagged
WORKERS = 2
OF_PRECISION = ("doubtful_interval", "imprecise", "correlation")  # warnings that point to no departure


def large(seed: int) -> dict:
    trial = judge.inside_the_model(seed, LARGE)
    estimates = trial.estimates
    precise = estimates[estimates.se < 0.02 * estimates.truth]
    return {
        **_facts(trial),
        "estimates": len(estimates),
        "missed": estimates.missed.sum(),
        "worst": precise.error.abs().max(),
        "off": _off(trial),
    }


def small(seed: int) -> dict:
    trial = judge.inside_the_model(seed, SMALL)
    alarm = trial.faults.check.isin(judge.NEW_CHECKS).any()
    return {**_facts(trial), "alarm": alarm, "wrong": trial.is_wrong(trial.headline)}


def departures(seed: int) -> dict:
    name, trial = judge.with_a_departure(seed, SMALL)
    advised = trial.with_advice_followed()
    return {
        **_facts(trial),
        "departure": name,
        "wrong": trial.is_wrong(trial.headline),
        "flagged": trial.verdict != "clean",
        "misled": trial.misleads(trial.headline),
        "misled in any value": trial.misleads(trial.estimates),
        "misled but for precision": trial.is_wrong(trial.headline) and trial.faults.check.isin(OF_PRECISION).all(),
        "wrong after the advice": advised.is_wrong(advised.headline),
    }


def advice(seed: int) -> dict:
    name, trial = judge.with_a_departure(seed, LARGE)
    advised = trial.with_advice_followed()
    return {**_facts(advised), "departure": name, "before": _off(trial), "after": _off(advised)}


def _off(trial: judge.Trial) -> str:
    worst = trial.too_far_off().sort_values("error", key=abs, ascending=False).drop_duplicates("parameter")
    return "; ".join(f"{it.parameter} {it.error:+.1%} (SE {it.se / it.truth:.1%})" for it in worst.itertuples())


def _facts(trial: judge.Trial) -> dict:
    features = judge.features(trial.programme, trial.study)
    return {"features": features, "verdict": trial.verdict, "checks": " ".join(trial.faults.check.unique())}


def run(trial: Callable[[int], dict], seeds: range) -> pd.DataFrame:
    with ProcessPoolExecutor(WORKERS, initializer=threadpool_limits, initargs=(1,)) as pool:
        table = pd.DataFrame(pool.map(trial, seeds), index=seeds)
    print(f"\n{trial.__name__}: {len(table)} programmes, in {table.features.nunique()} combinations of features")
    print((100 * table.verdict.value_counts(normalize=True)).round(1).to_dict())
    return table


def show_large(table: pd.DataFrame) -> None:
    print(f"{table.estimates.sum()} main estimates; {1 - table.missed.sum() / table.estimates.sum():.1%} covered")
    print(f"Of those with an SE under 2%, the worst is off by {table.worst.max():.1%}")
    _list("Off by more than 2% beyond three SEs", table[table.off != ""])
    _list("Do not use", table[table.verdict == "problem"])


def show_small(table: pd.DataFrame) -> None:
    print(f"Wrong by chance: {table.wrong.mean():.1%}")
    _list("A warning from the checks of the records", table[table.alarm])
    _list("Do not use", table[table.verdict == "problem"])


def show_departures(table: pd.DataFrame) -> None:
    outcomes = table.select_dtypes(bool) * 100.0
    print(outcomes.groupby(table.departure).mean().round(1).to_string())
    print(outcomes.mean().round(1).to_string())
    _list("Misled", table[table.misled][["departure", "features"]])


def show_advice(table: pd.DataFrame) -> None:
    print("Off by more than 2% beyond three SEs, %")
    print((100.0 * (table[["before", "after"]] != "")).groupby(table.departure).mean().round().to_string())
    _list("Off after the advice", table[table.after != ""][["departure", "verdict", "checks", "after"]])


def _list(title: str, rows: pd.DataFrame) -> None:
    print(f"{title}: {len(rows)}", rows.to_string() if len(rows) else "", sep="\n", flush=True)


def main(*words: str) -> None:
    picked = [range(*map(int, word.split(".."))) for word in words if ".." in word]
    kinds = [(large, show_large, 260), (small, show_small, 1000), (departures, show_departures, 540)]
    kinds.append((advice, show_advice, 180))
    for trial, show, count in [it for it in kinds if it[0].__name__ in words] or kinds:
        show(run(trial, picked[0] if picked else range(count)))


if __name__ == "__main__":
    main(*sys.argv[1:])
