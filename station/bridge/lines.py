"""The streams that the bridge reads, each turned into frames on a thread of its own."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from node.control import is_data
from node.frames import HEADER
from node.serial_line import Unwrapper, wrap
from station.bridge.ports import READ_BYTES, LineSettings, Port
from station.errors import InputError
from station.recording import is_recording

REOPEN_S = 0.25
DRAIN_S = 0.3
NOISE_BYTES = 64
"""More than a hello, with no frame among them."""
MERGE_BYTES = 64
"""Several files are read this little at a time, so that none runs ahead of the others."""

clock_s = time.perf_counter
"""The station's clock. On Windows it is far finer than time.monotonic."""


class Line:
    """A port, a file or a pipe, with what has come from it. Making one opens it."""

    def __init__(self, url: str, settings: LineSettings, max_frame_bytes: int) -> None:
        self.url = url
        self.unwrapper = Unwrapper(max_frame_bytes)
        self.bytes = self.frames = self._barren_bytes = 0
        self.first_byte_s: float | None = None
        self.connected = True
        self.path = Path(url.removeprefix("file://")).expanduser()
        self.is_file = self.path.is_file()
        self.port: Port | None = None
        if self.path.is_dir():
            raise InputError(f"{url} is a folder; give a serial port, a URL or a file.")
        if self.is_file:
            _check_wire_file(self.path)
        elif not self.path.is_fifo():
            self.port = Port(url, settings)

    def send(self, frame: bytes) -> float | None:
        data, sent_s = wrap(frame), clock_s()
        return sent_s if self.port and self.port.write(data) else None

    def take(self, data: bytes | None) -> "Chunk":
        """None stands for a break in the stream."""
        time_s = clock_s()
        frames = self.unwrapper.end() if data is None else self.unwrapper.feed(data)
        if data and self.first_byte_s is None:
            self.first_byte_s = time_s
        self.bytes += len(data or b"")
        self.frames += len(frames)
        self._barren_bytes = 0 if frames else self._barren_bytes + len(data or b"")
        return Chunk(self, time_s, frames, self._barren_bytes > NOISE_BYTES)


class Chunk(NamedTuple):
    line: Line
    time_s: float
    frames: list[bytes]
    is_noise: bool


Deliver = Callable[[Chunk], None]
Reader = Callable[[Sequence[Line], Deliver, threading.Event], None]


def _check_wire_file(path: Path) -> None:
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check its rights.") from None
    if is_recording(path):
        raise InputError(f"{path} is a recording, not a serial stream; use bitvar replay.")


def read_port(lines: Sequence[Line], deliver: Deliver, stop: threading.Event) -> None:
    """Until stopped, opening the port again whenever it breaks."""
    (line,) = lines
    assert line.port is not None
    while not stop.is_set():
        if line.connected:
            data = line.port.read()
            if data is None:
                line.connected = False
            if data != b"":
                deliver(line.take(data))
        elif not stop.wait(REOPEN_S):
            try:
                line.port.open()
            except InputError:
                continue
            line.connected = True
    # What has reached the port by now is not to be lost.
    deadline_s = clock_s() + DRAIN_S
    while line.connected and (data := line.port.read()):
        deliver(line.take(data))
        if clock_s() > deadline_s:
            break


def read_files(lines: Sequence[Line], deliver: Deliver, stop: threading.Event) -> None:
    """To their ends, always from the one that is furthest behind."""
    size = READ_BYTES if len(lines) == 1 else MERGE_BYTES
    with ExitStack() as stack:
        streams = {line: stack.enter_context(line.path.open("rb", buffering=0)) for line in lines}
        reached = dict.fromkeys(lines, (0, 0))
        while reached and not stop.is_set():
            # The lower of the last two steps, so that a stray frame cannot hold a file back.
            line = min(reached, key=lambda each: min(reached[each]))
            data = streams[line].read(size)
            deliver(chunk := line.take(data or None))
            for frame in filter(is_data, chunk.frames[-2:]):
                reached[line] = (reached[line][1], HEADER.unpack_from(frame)[3])
            if not data:
                del reached[line]


def readers(lines: Sequence[Line]) -> list[tuple[Reader, Sequence[Line]]]:
    """What to run, each on a thread, and on which lines."""
    files = [line for line in lines if line.is_file]
    found: list[tuple[Reader, Sequence[Line]]] = [(read_files, files)] if files else []
    return found + [(read_port if x.port else read_files, [x]) for x in lines if not x.is_file]
