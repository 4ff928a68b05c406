"""From a CSV file to an estimate, as whole processes: `bitvar fit` against pandas and statsmodels.

    python -m benchmarks.csv_to_estimate [--rows 1000000] [--repeats 3]

It exits with 1 if bitvar is slower, or if its time or memory grows faster than the file.
It needs `os.wait4`, so not Windows.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

COLUMNS = 16
COEFFICIENT = 0.5
BITVAR = "from netsim.cli import main; main()"
PEER = """
import json, sys
import pandas as pd
from statsmodels.tsa.api import VAR
table = pd.read_csv(sys.argv[1]).drop(columns="time", errors="ignore")
print(json.dumps({"estimate": {"coefs": VAR(table.to_numpy()).fit(1).coefs.tolist()}}))
"""


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mib: float

    def __str__(self) -> str:
        return f"{self.wall_s:5.2f} s, {self.cpu_s:5.2f} s of CPU, {self.peak_mib:5.0f} MiB"


def write_table(path: Path, rows: int, with_time: bool) -> None:
    import numpy as np
    import polars as pl
    from scipy.signal import lfilter

    noise = np.random.default_rng(0).standard_normal((COLUMNS, rows))
    signal = lfilter([1], [1, -COEFFICIENT], noise)
    table = pl.DataFrame({f"s{index}": column for index, column in enumerate(signal)})
    if with_time:
        times = np.datetime64("2024-01-01", "ms") + 1000 * np.arange(rows)
        table.insert_column(0, pl.Series("time", times))
    table.write_csv(path, float_precision=4, datetime_format="%Y-%m-%d %H:%M:%S")


def measure(arguments: list[str]) -> Cost:
    """Run Python once, and check that it found the model that the file was made from."""
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-c", *arguments], stdout=output, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, arguments)
        output.seek(0)
        coefs = json.load(output)["estimate"]["coefs"][0]
    diagonal = sum(coefs[index][index] for index in range(COLUMNS)) / COLUMNS
    if abs(diagonal - COEFFICIENT) > 0.05:
        raise RuntimeError(f"{arguments} estimated {diagonal}, not {COEFFICIENT}")
    peak_mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, peak_mib)


def compare(folder: Path, rows: int, with_time: bool, repeats: int) -> bool:
    full, tenth = folder / "full.csv", folder / "tenth.csv"
    # A child's peak memory starts from its parent's, so this process must stay small.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.starmap(write_table, [(full, rows, with_time), (tenth, rows // 10, with_time)])
    commands = {
        "bitvar": [BITVAR, "fit", str(full), "--json"],
        "pandas + statsmodels": [PEER, str(full)],
        "bitvar, a tenth": [BITVAR, "fit", str(tenth), "--json"],
    }
    # In turns, so that other load on the machine falls on all alike.
    rounds = [[measure(command) for command in commands.values()] for _ in range(repeats)]
    best = [min(costs, key=lambda cost: cost.wall_s) for costs in zip(*rounds, strict=True)]
    print(f"{rows:,} rows of {COLUMNS} sensors, {'with' if with_time else 'without'} a time column")
    for name, cost in zip(commands, best, strict=True):
        print(f"  {name:<30}{cost}")
    ours, peer, small = best
    ratios = {
        "time over the peer's": (ours.wall_s / peer.wall_s, 1),
        "time over a tenth's": (ours.wall_s / small.wall_s, 10),
        "memory over a tenth's": (ours.peak_mib / small.peak_mib, 10),
    }
    for name, (ratio, most) in ratios.items():
        print(f"  {name:<30}{ratio:5.2f} (at most {most}){'' if ratio <= most else '  MISSED'}")
    return all(ratio <= most for ratio, most in ratios.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = [
            compare(Path(folder), options.rows, with_time, options.repeats)
            for with_time in (False, True)
        ]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
