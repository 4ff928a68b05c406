"""Writing files so that a reader never sees half of one."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from station.errors import InputError


@contextmanager
def atomic_writer(path: Path) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes replace `path` only if the block finishes."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file.")
    # Renaming over a device or a pipe would destroy it.
    in_place = path.exists() and not path.is_file()
    draft = path if in_place else path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = draft.open("wb")
    except OSError as error:
        raise InputError(
            f"{path}: cannot write here ({error.strerror}); choose another place."
        ) from None
    try:
        with stream:
            yield stream
        if not in_place:
            os.replace(draft, path)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG) and error.filename is None:
            error.filename = str(path)
        raise
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_writer(path) as stream:
        stream.write(text.encode())
