"""Writing a scenario out again, so that it runs from another folder."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from netsim.scenario.model import Scenario

_PATHS = ("signal.path", "radio.path")
_NAMES_OR_PATHS = ("nodes.layout", "scheme.graph")


def files_named(scenario: Scenario) -> Iterator[tuple[str, Path]]:
    """Each key that names a file or a glob, and where that is."""
    given = scenario.given()
    for key in _PATHS + _NAMES_OR_PATHS:
        table, name = key.split(".")
        if isinstance(text := given.get(table, {}).get(name), str):
            path = scenario.locate(key, text)
            if key in _PATHS or path.is_file():
                yield key, path


def to_toml(scenario: Scenario, folder: Path) -> str:
    """The keys that were given, with paths that hold from `folder`."""
    given = scenario.given()
    for key, path in files_named(scenario):
        table, name = key.split(".")
        try:
            given[table][name] = Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
        except ValueError:  # On Windows no relative path leads to another drive.
            given[table][name] = path.resolve().as_posix()
    return "\n".join(_lines(given, "")).strip() + "\n"


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _lines(table: dict[str, Any], prefix: str) -> Iterator[str]:
    for key, value in table.items():
        if not (isinstance(value, dict) or _is_tables(value)):
            yield f"{_key(key)} = {inline(value)}"
    for key, value in table.items():
        name = prefix + _key(key)
        if isinstance(value, dict):
            yield from ("", f"[{name}]", *_lines(value, f"{name}."))
        elif _is_tables(value):
            for item in value:
                yield from ("", f"[[{name}]]", *_lines(item, f"{name}."))


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def inline(value: Any) -> str:
    """A TOML value on one line; tomli_w would give every number of a matrix a line of its own."""
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_key(key)} = {inline(item)}' for key, item in value.items())}}}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
