"""What the commands that compare designs share."""

import os
import shlex
from typing import Annotated

import typer

JobsOption = Annotated[
    int | None, typer.Option(min=1, max=1024, metavar="N", help="Workers; by default one a core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def one_thread_each() -> None:
    """Workers fill the cores, so BLAS must not. It reads this once, when numpy is imported."""
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


def command_line(name: str, scenario: str, assignments: list[str] | None, *flags: str) -> str:
    """What to type for the same results; where and on how many cores makes no difference."""
    sets = [word for assignment in assignments or [] for word in ("--set", assignment)]
    return shlex.join(["bitvar", name, scenario, *sets, *flags, "--out", "DIR"])
