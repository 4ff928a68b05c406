"""Strict JSON, and CSV that a spreadsheet reads as text where it is text."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from station.files import atomic_writer

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_json(document: Any) -> str:
    return json.dumps(document, allow_nan=False) + "\n"


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return None if value != value else value


class CsvWriter:
    def __init__(self, stream: io.TextIOBase) -> None:
        self._writer = csv.writer(stream, lineterminator="\n")

    def write(self, rows: Iterable[Iterable[Any]]) -> None:
        self._writer.writerows(map(_cell, row) for row in rows)


@contextmanager
def csv_writer(path: Path, heading: Sequence[str]) -> Iterator[CsvWriter]:
    with atomic_writer(path) as raw, io.TextIOWrapper(raw, "utf-8", newline="") as stream:
        writer = CsvWriter(stream)
        writer.write([heading])
        yield writer


def write_csv(path: Path, heading: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with csv_writer(path, heading) as writer:
        writer.write(rows)


def write_records(path: Path, records: Sequence[dict[str, Any]]) -> None:
    """A column for every key that any record has."""
    heading = list(dict.fromkeys(key for record in records for key in record))
    write_csv(path, heading, ([record.get(key) for key in heading] for record in records))
