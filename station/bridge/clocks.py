"""A board's clock against the station's, from questions whose round trips are timed."""

from collections import deque
from typing import NamedTuple

import numpy as np

from node.control import CLOCK_MODULUS
from station.counting.window import nearest

KEPT_READINGS = 96
NOMINAL_US_PER_S = 1e6
MAX_RATE_ERROR = 0.1
"""An uncalibrated RC oscillator can be this far off."""
LIKELY_RATE_ERROR = 0.01
TIMING_FLOOR_S = 1e-4


class Reading(NamedTuple):
    """The board's clock showed `board_us` at some moment within `margin_s` of `station_s`."""

    station_s: float
    margin_s: float
    board_us: int


class BoardClock:
    """A straight line through the latest readings, in which quick round trips count most."""

    def __init__(self) -> None:
        self.readings: deque[Reading] = deque(maxlen=KEPT_READINGS)
        self.us_per_s = NOMINAL_US_PER_S
        self.rate_error = LIKELY_RATE_ERROR
        """Roughly how far off that rate may be, as a share of it."""
        self._station_s = self._board_us = 0.0

    def reading(self, asked_s: float, answered_s: float, now_us: int) -> Reading:
        if self.readings:
            now_us = nearest(now_us, self.readings[-1].board_us, CLOCK_MODULUS)
        return Reading((asked_s + answered_s) / 2, (answered_s - asked_s) / 2, now_us)

    def follows(self, reading: Reading) -> bool:
        """Whether the clock can have run on to this from the last one, with no reboot between."""
        if not self.readings:
            return True
        last = self.readings[-1]
        passed_s = reading.station_s - last.station_s
        error_s = abs((reading.board_us - last.board_us) / NOMINAL_US_PER_S - passed_s)
        margins_s = reading.margin_s + last.margin_s + 10 * TIMING_FLOOR_S
        return error_s <= margins_s + MAX_RATE_ERROR * (passed_s + margins_s)

    def add(self, reading: Reading) -> None:
        self.readings.append(reading)
        times_s, margins_s, board_us = np.array(self.readings).T
        # What a round trip takes beyond the quickest is delay on one side or the other.
        least_s = margins_s.min()
        weights = 1 / (margins_s - least_s + least_s / 4 + TIMING_FLOOR_S) ** 2
        self._station_s = float(np.average(times_s, weights=weights))
        self._board_us = float(np.average(board_us, weights=weights))
        times_s = times_s - self._station_s
        gained_s = (board_us - self._board_us) / NOMINAL_US_PER_S - times_s
        information = weights @ times_s**2 + LIKELY_RATE_ERROR**-2
        self.us_per_s = NOMINAL_US_PER_S * (1 + float(weights @ (times_s * gained_s) / information))
        self.rate_error = float(information**-0.5)

    @property
    def margin_s(self) -> float:
        """How far off the line can be, if a link's delay is all on one side."""
        return min(reading.margin_s for reading in self.readings)

    @property
    def fast_ppm(self) -> float | None:
        return self.us_per_s - NOMINAL_US_PER_S if len(self.readings) > 1 else None

    def board_us_at(self, station_s: float) -> float:
        return self._board_us + (station_s - self._station_s) * self.us_per_s
