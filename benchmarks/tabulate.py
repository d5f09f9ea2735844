"""Time and peak memory of `tagback tabulate`, start-up included: python benchmarks/tabulate.py [RECORDS ...]

A record is a row of either file. Peak memory is measured on Linux and macOS only.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

RECORDS_PER_FISH = 1.4  # a release, and the chance of a recapture


def write_records(folder: Path, records: int) -> int:
    from tag_records import simulate, with_faults

    releases, recaptures = with_faults(*simulate(round(records / RECORDS_PER_FISH), seed=1))
    releases.to_csv(folder / "tagged.csv", index=False)
    recaptures.to_csv(folder / "recaptured.csv", index=False)
    return len(releases) + len(recaptures)


def measure(folder: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of the processor, and megabytes."""
    command = [sys.executable, "-m", "tagback", "tabulate", "tagged.csv", "recaptured.csv", "--by", "tagger"]
    command += ["--growth", "linf=900,k=0.2,t0=0", "--out", "tables"]
    start, processor, megabytes = time.perf_counter(), float("nan"), float("nan")
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        if sys.platform != "win32":
            usage = os.wait4(process.pid, 0)[2]
            processor = usage.ru_utime + usage.ru_stime
            megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    if not (folder / "tables/returns.csv").exists():
        sys.exit("tagback tabulate failed")
    return time.perf_counter() - start, processor, megabytes


def main(sizes: list[int]) -> None:
    print("| records | seconds | processor seconds | peak MB |\n|---:|---:|---:|---:|")
    for size in sizes:
        # The records are made in another process, because a child inherits its parent's peak memory.
        with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
            records = pool.submit(write_records, Path(name), size).result()
            seconds, processor, megabytes = measure(Path(name))
        print(f"| {records:,} | {seconds:.1f} | {processor:.1f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main([int(argument) for argument in sys.argv[1:]] or [10_000, 100_000, 1_000_000])
