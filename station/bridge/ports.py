"""Opening, reading and writing whatever pyserial can name, with messages that give the mend."""

import errno
import os
import select
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from station.errors import InputError
from station.wording import listing

DEFAULT_BAUD = 115_200
WAIT_S = 0.05
READ_BYTES = 2**14
JAMMED_S = 2.0
"""How long to leave a line alone after it would not take a write."""


@dataclass(frozen=True)
class LineSettings:
    baud: int = DEFAULT_BAUD
    dtr: bool = True
    """Whether DTR and RTS are raised."""


class Port:
    """One thread may read while another writes. Opening raises InputError."""

    def __init__(self, url: str, settings: LineSettings) -> None:
        self.url = url
        self._settings = settings
        self._jammed_until_s = 0.0
        self._serial: Any = None
        self._descriptor: int | None = None
        self.open()

    def open(self) -> None:
        import serial

        try:
            line = serial.serial_for_url(self.url, self._settings.baud, do_not_open=True)
            line.exclusive = True
            # Set before opening: afterwards the board has been reset, and a pty refuses.
            line.dtr = line.rts = self._settings.dtr
            # Opening would throw away what a gateway has already sent.
            line.reset_input_buffer = line._reset_input_buffer = lambda: None
            selects = sys.platform != "win32" or self.url.startswith("socket://")
            selects &= not self.url.startswith(("rfc2217://", "loop://", "cp2110://"))
            # A read that waits loses what it has collected if the line breaks meanwhile.
            line.timeout = 0 if selects else WAIT_S
            if not self.url.startswith("rfc2217://"):
                line.write_timeout = WAIT_S
            line.open()
        except Exception as error:  # pyserial's handlers raise all kinds, termios.error too.
            raise InputError(f"{self.url}: {_explain(self.url, error)}") from None
        self._descriptor = line.fileno() if selects else None
        self._serial = line

    def read(self) -> bytes | None:
        """What has come, after a short wait at most; None if the line has broken."""
        line = self._serial
        try:
            if self._descriptor is None:
                return bytes(line.read(min(line.in_waiting, READ_BYTES) or 1))
            ready = select.select([self._descriptor], [], [], WAIT_S)[0]
            return bytes(line.read(READ_BYTES)) if ready else b""
        except OSError:
            self.close()
            return None

    def write(self, data: bytes) -> bool:
        line = self._serial
        if line is None or time.monotonic() < self._jammed_until_s:
            return False
        try:
            line.write(data)
        except (OSError, TypeError, ValueError, AttributeError):
            # The last three are how pyserial fails when the reader has just closed the port.
            self._jammed_until_s = time.monotonic() + JAMMED_S
            return False
        return True

    def close(self) -> None:
        line, self._serial = self._serial, None
        if line is not None:
            with suppress(OSError):
                line.close()


def _explain(url: str, error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    if isinstance(error, ValueError) and "protocol" in text:
        return "pyserial knows no such URL. Give a device, a file, socket://HOST:PORT or the like."
    if "://" in url and not url.startswith("hwgrep://") and code is None:
        cause = text.rpartition(f"{url}: ")[2]
        if "NoneType" in cause:
            return "the port number is missing; write it as socket://HOST:PORT."
        return f"cannot connect ({cause}). Check the address, and that the gateway is running."
    if code in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in text:
        return "the port is busy. Close the serial monitor or the other bitvar that has it open."
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to use the port. {_how_to_get_permission(url)}"
    if code == errno.ENOENT or "FileNotFoundError" in text or "no ports found" in text:
        from serial.tools.list_ports import comports

        present = listing(sorted(port.device for port in comports()))
        others = f"The ports here are {present}." if present else "No serial port is present."
        return f"no such port or file. Plug the board in, or check the name. {others}"
    return f"cannot use this as a serial port ({text}). Check the name and --baud."


def _how_to_get_permission(path: str) -> str:
    try:
        import grp

        group = grp.getgrgid(os.stat(path).st_gid).gr_name
    except (ImportError, OSError, KeyError):
        group = "root"
    if group == "root":
        return "Ask for read and write access to it, as with a udev rule."
    return f"Join its group (sudo usermod -aG {group} $USER), then log in again."
