"""What the commands that use serial lines and recordings share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_BAUD = 115_200
"""The bridge's own, repeated because importing the station would load numpy for --help."""

BaudOption = Annotated[
    int, typer.Option(min=50, max=20_000_000, metavar="RATE", help="The line's speed.")
]
DtrOption = Annotated[
    bool, typer.Option(help="Raise DTR and RTS. Some ESP boards stay in reset with them up.")
]
RecordOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Keep every frame here, for bitvar replay.")
]
