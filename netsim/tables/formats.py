"""Open a file as a table, whatever its format: told by its content, not by its name."""

import io
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np
import polars as pl

from netsim import limits
from netsim.tables.delimited import read_delimited
from netsim.tables.header import Heading, Row, find_heading
from netsim.tables.spec import Remarks, TableSpec
from netsim.tables.table import (
    Table,
    check_size,
    column_names,
    column_number,
    drop_rows_without_data,
    keep_rows,
    note_heading,
)
from netsim.tables.text import read_bytes, too_large
from netsim.tables.wording import listing, matches, option, quoted, tidy
from station.errors import InputError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(
    path: Path,
    spec: TableSpec,
    remarks: Remarks,
    max_bytes: int | None = None,
    as_text: bool = False,
) -> Table:
    """Read one file. With `as_text`, cells stay as written and names are never numbers."""
    unpacked_bytes = max_bytes or limits.MAX_UNPACKED_BYTES
    data = read_bytes(path, max_bytes or limits.MAX_FILE_BYTES, unpacked_bytes)
    source = tidy(str(path))
    if data.startswith(_ZIP):
        data = _open_zip(data, source, unpacked_bytes)
    if data[257:262] == b"ustar":
        raise InputError(_unpack_first(source))
    if data.startswith(b"PAR1") and (b"\x00" in data[:4096] or data.endswith(b"PAR1")):
        table = _read_parquet(data, source)
    elif data.startswith(b"\x93NUMPY"):
        table = _read_npy(data, source)
    elif data.startswith((_ZIP, _OLD_EXCEL)):
        table = _read_workbook(data, source, spec, remarks, as_text)
    else:
        table = read_delimited(data, source, spec, remarks, as_text)
    if not len(table.lines) or not table.columns:
        raise InputError(f"{source} has no rows of data.")
    return table


def _unpack_first(source: str) -> str:
    return (
        f"{source} is an archive of files. Unpack it, and name one file, "
        "or one file for each node with a glob such as 'folder/*.csv'."
    )


def _damaged(source: str, kind: str, error: BaseException) -> InputError:
    reason = tidy(str(error).strip().partition("\n")[0])[:160]
    return InputError(f"{source} cannot be read as {kind} ({reason}). Save it again, or as CSV.")


def _open_zip(data: bytes, source: str, max_bytes: int) -> bytes:
    """A workbook as it is, once its size is checked, or the one file in a plain archive."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if sum(member.file_size for member in members) > max_bytes:
                raise InputError(too_large(source, max_bytes, " when unpacked"))
            if len(members) == 1:
                return archive.read(members[0])
            if not any(re.match(r"xl/|content\.xml", member.filename) for member in members):
                raise InputError(_unpack_first(source))
            for member in members:
                if re.match(r"xl/worksheets/[^/]*\.xml", member.filename):
                    with archive.open(member) as sheet:
                        _check_extent(sheet.read(4096), source)
            return data
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise _damaged(source, "a workbook or zip file", error) from None


def _check_extent(sheet_xml: bytes, source: str) -> None:
    # The reader allocates the whole rectangle, however few cells are filled.
    if found := re.search(rb'dimension ref="\w+:([A-Z]{1,3})([0-9]{1,9})"', sheet_xml):
        columns = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(found[1])))
        check_size(source, int(found[2]), columns)


def _read_parquet(data: bytes, source: str) -> Table:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        check_size(source, scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        frame = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise _damaged(source, "Parquet", error) from None
    return _typed_table(source, frame.columns, frame.get_columns())


def _read_npy(data: bytes, source: str) -> Table:
    stream = io.BytesIO(data)
    try:
        old = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, by_column, dtype = read(stream)
        if dtype.hasobject:
            raise ValueError("it holds Python objects, which are never loaded")
        # A view of the bytes, so that a header that claims too much allocates nothing.
        flat = np.frombuffer(data, dtype, count=int(np.prod(shape)), offset=stream.tell())
        array = flat.reshape(shape, order="F" if by_column else "C")
    except (ValueError, SyntaxError, OverflowError, TypeError) as error:
        raise _damaged(source, "a numpy array", error) from None
    names = list(dtype.names or ())
    if array.ndim not in ((1,) if names else (1, 2)):
        raise InputError(f"{source} has shape {array.shape}. Save an array of (steps, nodes).")
    check_size(source, len(array), len(names) or int(np.prod(array.shape[1:])))
    parts = [array[name] for name in names] or list(np.atleast_2d(array.T))
    columns = []
    for part in parts:
        if part.dtype.kind not in "biufMU" or part.ndim != 1:
            raise InputError(f"{source} holds values of type {part.dtype}. Save real numbers.")
        wide = {"f": "float64", "M": "datetime64[us]"}.get(part.dtype.kind)
        columns.append(pl.Series(part.astype(wide or part.dtype.newbyteorder("="))))
    return _typed_table(source, names, columns)


def _typed_table(source: str, names: list[str], columns: list[pl.Series]) -> Table:
    plain = []
    for column in columns:
        if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object):
            column = pl.Series([None] * len(column), dtype=pl.String)
        elif column.dtype in (pl.Categorical, pl.Enum, pl.Time, pl.Null):
            column = column.cast(pl.String)
        plain.append(column)
    lines = np.arange(1, len(plain[0]) + 1 if plain else 1)
    return Table(source, column_names(names, len(plain)), plain, lines, bool(names), "row")


def _read_workbook(
    data: bytes, source: str, spec: TableSpec, remarks: Remarks, as_text: bool
) -> Table:
    import fastexcel

    try:
        book = fastexcel.read_excel(data)
        found = []
        for name in _sheets(book.sheet_names, source, spec):
            text, numbers = (
                book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
                for dtype in ("string", "float")
            )
            check_size(source, *text.shape)
            columns = list(map(_exact_cells, text.get_columns(), numbers.get_columns()))
            head = zip(*(column.head(300).fill_null("") for column in columns), strict=True)
            rows = [Row(index + 1, list(row)) for index, row in enumerate(head)]
            heading = find_heading(rows, spec, numeric_names=not as_text)
            if heading:
                found.append((name, columns, heading))
                # Sheets of notes are short; the first long one is the data.
                if len(heading.data) >= 50:
                    break
    except (fastexcel.FastExcelError, pl.exceptions.PanicException) as error:
        raise _damaged(source, "a workbook", error) from None
    if not found:
        raise InputError(
            f"{source} has no rows of numbers. Its sheets are: {listing(book.sheet_names)}."
        )
    name, columns, heading = max(found, key=lambda sheet: len(sheet[2].data))
    if len(book.sheet_names) > 1:
        remarks.notes.append(
            f"{source}: read sheet {quoted(name)} of {listing(book.sheet_names)}. "
            f"{option('sheet')} chooses another."
        )
    return _sheet_table(source, columns, heading, spec, remarks)


def _sheets(names: list[str], source: str, spec: TableSpec) -> list[str]:
    if spec.sheet is None:
        return names
    found = matches(spec.sheet, names) if isinstance(spec.sheet, str) else []
    index = found[0] if found else (column_number(spec.sheet) or 0) - 1
    if not 0 <= index < len(names):
        raise InputError(
            f"{source}: {option('sheet')} asks for {quoted(spec.sheet)}, which is not there. "
            f"The sheets, numbered from 1, are: {listing(names)}."
        )
    return [names[index]]


def _exact_cells(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """A sheet's column as text. The reader rounds numbers that it turns into text; undo that."""
    text = text.cast(pl.String).str.strip_chars()
    numbers = numbers.cast(pl.Float64)
    rounded = (text.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    # A cell that holds only a time of day comes with the workbook's day zero.
    text = text.str.replace(r"^(?:1899-12-3[01]|1904-01-01) ", "")
    return numbers.cast(pl.String).zip_with(rounded, text)


def _sheet_table(
    source: str, columns: list[pl.Series], heading: Heading, spec: TableSpec, remarks: Remarks
) -> Table:
    names = column_names(heading.names.cells if heading.names else [], len(columns))
    lines = np.arange(1, len(columns[0]) + 1)
    table = Table(source, names, columns, lines, heading.names is not None, "row")
    keep_rows(table, lines >= heading.data[0].line)
    note_heading(source, heading, "row", remarks)
    drop_rows_without_data(table, heading, spec, remarks)
    return table
