"""bitvar init"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write it.")] = Path(
        "scenario.toml"
    ),
    source: Annotated[
        str, typer.Option("--from", metavar="NAME", help="The shipped scenario to copy.")
    ] = "template",
    show: Annotated[bool, typer.Option("--list", help="List the shipped scenarios.")] = False,
) -> None:
    """Write a commented scenario to start from."""
    from netsim.resources import shipped_scenarios
    from station import InputError
    from station.files import write_text

    texts = {name: file.read_text("utf-8") for name, file in shipped_scenarios().items()}
    if show:
        for name, text in texts.items():
            print(f"{name:<18}{text.splitlines()[0].removeprefix('# ')}")
        return
    if source not in texts:
        raise InputError(f"--from {source}: choose among {', '.join(texts)}.")
    path = path / "scenario.toml" if path.is_dir() else path
    if path.exists():
        raise InputError(f"{path} exists already, and was left as it is; give another name.")
    write_text(path, texts[source])
    print(f"Wrote {path}. Edit it, then: bitvar run {path}")
