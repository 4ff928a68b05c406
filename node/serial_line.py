"""Frames on a serial line: a CRC-32 inside, COBS around, and a zero byte at each end."""

import zlib

from cobs import cobs

CRC_BYTES = 4


def wrap(frame: bytes) -> bytes:
    """The leading zero keeps boot noise from joining the frame."""
    checked = frame + zlib.crc32(frame).to_bytes(CRC_BYTES, "little")
    return b"\0" + cobs.encode(checked) + b"\0"


def _unwrap(run: bytes) -> bytes | None:
    try:
        checked = cobs.decode(run)
    except cobs.DecodeError:
        return None
    frame, crc = checked[:-CRC_BYTES], checked[-CRC_BYTES:]
    return frame if frame and zlib.crc32(frame) == int.from_bytes(crc, "little") else None


class Unwrapper:
    """Finds the frames in a stream, however it is cut up. It holds at most one frame's bytes."""

    def __init__(self, max_frame_bytes: int = 2**16) -> None:
        self.damaged = 0
        """Runs of bytes between zeros that were no sound frame."""
        checked_bytes = max_frame_bytes + CRC_BYTES
        self._max_run_bytes = checked_bytes + checked_bytes // 254 + 1
        self._run = b""
        self._overlong = False

    def feed(self, data: bytes) -> list[bytes]:
        *runs, self._run = (self._run + data).split(b"\0")
        if self._overlong and runs:
            self._overlong = False
            del runs[0]
        if self._overlong or len(self._run) > self._max_run_bytes:
            self.damaged += not self._overlong
            self._run, self._overlong = b"", True
        found = [_unwrap(run) for run in runs if run]
        frames = [frame for frame in found if frame]
        self.damaged += len(found) - len(frames)
        return frames

    def end(self) -> list[bytes]:
        """The stream has broken off, so what follows is no part of an unfinished frame."""
        return self.feed(b"\0")
