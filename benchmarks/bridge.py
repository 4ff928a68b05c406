"""The bridge's speed against a full 115,200-baud line, and its memory against run length."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

LINE_BYTES_PER_S = 115_200 / 10
TARGET_LINES = 10
TARGET_MEMORY, TARGET_TIME = 1.2, 12
SHORT_STEPS = 2_000_000
BITVAR = [sys.executable, "-c", "from netsim.cli import main; main()"]


class Cost(NamedTuple):
    result: dict[str, Any]
    cpu_s: float
    peak_mb: float


def _start(*arguments: object) -> "subprocess.Popen[str]":
    command = [*BITVAR, *map(str, arguments), "--json"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def _finish(process: "subprocess.Popen[str]") -> Cost:
    assert process.stdout is not None
    result = json.loads(process.stdout.read())
    usage = os.wait4(process.pid, 0)[2]
    return Cost(result, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def _emulate(folder: Path, steps: int, batch: int) -> tuple[list[str], Path, dict[str, Any]]:
    scenario = ["quickstart", f"--set=steps={steps}", f"--set=radio.batch={batch}"]
    wire = folder / f"{steps}-{batch}.wire"
    return scenario, wire, _finish(_start("run", *scenario, "--wire", wire)).result


def _through_a_pty(folder: Path, steps: int, batch: int) -> None:
    """Written as fast as the bridge will read, and timed until the final estimate is out."""
    import tty

    scenario, wire, ran = _emulate(folder, steps, batch)
    near, far = os.openpty()
    tty.setraw(far)
    until = ["--steps", steps, "--record", folder / f"pty-{batch}.db"]
    process = _start("listen", *scenario, "--port", os.ttyname(far), *until)
    assert process.stderr is not None
    process.stderr.readline()
    began_s, data = time.perf_counter(), wire.read_bytes()
    with open(near, "wb") as line:
        line.write(data)
        line.flush()
        heard = _finish(process)
    took_s = time.perf_counter() - began_s
    os.close(far)
    if heard.result["estimate"] != ran["estimate"]:
        raise SystemExit("the bridge's estimate differs from the run's")
    frames, line_s = ran["frames"]["delivered"], len(data) / LINE_BYTES_PER_S
    print(
        f"  frames of {batch} steps, {len(data) / frames:.0f} bytes: {line_s / took_s:.0f} lines "
        f"by the clock, {line_s / heard.cpu_s:.0f} by CPU time; {frames / took_s:,.0f} frames/s"
    )


def _scale(folder: Path) -> None:
    costs: dict[str, list[Cost]] = {"listen": [], "replay": []}
    for steps in (SHORT_STEPS, 10 * SHORT_STEPS):
        scenario, wire, _ = _emulate(folder, steps, 256)
        record = folder / f"{steps}.db"
        costs["listen"].append(
            _finish(_start("listen", *scenario, "--port", wire, "--record", record))
        )
        costs["replay"].append(_finish(_start("replay", record)))
    for name, (short, long) in costs.items():
        print(
            f"  {name}: memory {long.peak_mb / short.peak_mb:.2f} ({short.peak_mb:.0f} to "
            f"{long.peak_mb:.0f} MB), CPU time {long.cpu_s / short.cpu_s:.1f} ({short.cpu_s:.1f} "
            f"to {long.cpu_s:.1f} s)"
        )


def main() -> None:
    with TemporaryDirectory() as scratch:
        print(f"listen --record through a pty, in full 115,200-baud lines (target {TARGET_LINES}):")
        _through_a_pty(Path(scratch), 8_000_000, 256)
        _through_a_pty(Path(scratch), 400_000, 8)
        print(f"10 x {SHORT_STEPS:,} steps (targets: memory {TARGET_MEMORY}, time {TARGET_TIME}):")
        _scale(Path(scratch))


if __name__ == "__main__":
    main()
