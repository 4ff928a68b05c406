"""What the commands that use serial lines and recordings share."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netsim.cli import shared

if TYPE_CHECKING:
    from netsim.result import Result

DEFAULT_BAUD = 115_200

BaudOption = Annotated[
    int, typer.Option(min=50, max=20_000_000, metavar="RATE", help="The line's speed.")
]
DtrOption = Annotated[
    bool, typer.Option(help="Raise DTR and RTS. Some ESP boards stay in reset with them up.")
]
RecordOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Keep every frame here, for bitvar replay.")
]


def present(
    result: "Result",
    as_json: bool,
    out: Path | None,
    shown: Collection[str],
    failure: Exception | None = None,
) -> None:
    """As `shared.present`, less the warnings that were `shown` while the work went on.

    A `failure` that ended the work comes last, after what had been gathered by then.
    """
    from netsim.output.folder import save_result
    from netsim.output.formats import to_json
    from netsim.output.terminal import show_remarks, show_result

    try:
        if out is not None:
            save_result(result, out)
        show_remarks([], result.notes)
        if as_json:
            sys.stdout.write(to_json(result.to_dict()))
        else:
            show_result(result)
        unseen = [warning for warning in result.warnings if warning not in shown]
        show_remarks(unseen, [f"The results are in {out}."] if out else [])
    finally:
        if failure is not None:
            raise failure
    if result.estimate is None:
        shared.complain(f"No estimate. {result.no_estimate}", shared.NO_ESTIMATE)
