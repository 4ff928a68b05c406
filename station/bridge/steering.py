"""Starting boards together, and keeping them in step.

The station's clock sets the grid. Each board is told when a step falls on its own clock, so a
command that is slow, lost or repeated cannot shift it. Nothing here reads a clock or a port.
"""

import math
import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median

from node.control import CLOCK_MODULUS, FRACTIONS_PER_US, Clock, Sync
from node.frames import STEP_MODULUS
from station.bridge.clocks import BoardClock, Reading
from station.counting.window import nearest

SURVEY_GAP_S = 0.05
SYNC_GAP_S = 0.25
SILENT_GAP_S = 1.0
SILENT_AFTER = 12
"""Questions in a row with no answer."""
LINE_S_PER_BOARD = 0.015
"""Between questions on one line. One that queued behind another would seem to come from a board
whose clock is ahead."""
MIN_READINGS = 8
WAIT_FOR_OTHERS_S = 3.0
LEAD_S = 0.15
LEASE_S = 10
"""A board that has no word for this long stops, since it would drift out of step."""
MAX_SKEW_PERIODS = 0.25
KEPT_SKEWS = 32

Send = Callable[[bytes], float | None]
"""Writes a frame to a board's line, and returns when it did; None if the line is down."""


@dataclass
class Board:
    send: Send
    clock: BoardClock = field(default_factory=BoardClock)
    running: bool = False
    starts: int = 0
    missed: int = 0
    """Samples that it could not take on time."""
    skews: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=KEPT_SKEWS))
    """Each measurement's margin, and how late the board was sampling; in seconds."""
    asked: dict[int, tuple[float, bool]] = field(default_factory=dict)
    """By token: when it was sent, and whether it held a schedule."""
    token: int = field(default_factory=lambda: secrets.randbits(16))
    unanswered: int = 0
    next_s: float = 0.0
    line_gap_s: float = 0.0
    """How long it may take to ask all the boards on its line in turn."""
    missed_before: int = 0

    @property
    def is_silent(self) -> bool:
        return self.unanswered >= SILENT_AFTER

    @property
    def skew_s(self) -> float | None:
        """From the sharper half of the latest measurements."""
        best = sorted(self.skews)[: (len(self.skews) + 1) // 2]
        return median(skew for _, skew in best) if best else None

    @property
    def margin_s(self) -> float | None:
        return min(self.skews)[0] if self.skews else None


class Steering:
    """`on_lapse` is told a node that was running and must be started again, and why."""

    def __init__(self, nodes: int, period_s: float, on_lapse: Callable[[int, str], None]) -> None:
        self.start = secrets.randbelow(2**32 - 1) + 1
        self.boards: dict[int, Board] = {}
        self.origin_s: float | None = None
        """When step 0 falls."""
        self._nodes, self._period_s, self._on_lapse = nodes, period_s, on_lapse
        self._patience_s = math.inf
        self._line_free_s: dict[Send, float] = {}

    def meet(self, node: int, send: Send) -> None:
        """A board that takes commands has said hello on this line."""
        board = self.boards.setdefault(node, Board(send))
        board.send = send
        if board.is_silent:
            board.next_s = 0.0
        sharing = [each for each in self.boards.values() if each.send == send]
        for each in sharing:
            each.line_gap_s = 2 * LINE_S_PER_BOARD * len(sharing)

    def tick(self, now_s: float) -> None:
        """Send what is due."""
        if self.origin_s is None:
            self._choose_origin(now_s)
        due = [node for node, board in self.boards.items() if now_s >= board.next_s]
        for node in sorted(due, key=lambda node: self.boards[node].next_s):
            board = self.boards[node]
            if now_s < self._line_free_s.get(board.send, now_s):
                continue
            self._line_free_s[board.send] = now_s + LINE_S_PER_BOARD
            gap_s = SYNC_GAP_S if board.running else SURVEY_GAP_S
            gap_s = SILENT_GAP_S if board.is_silent else gap_s
            board.next_s = now_s + gap_s
            ready = self.origin_s is not None and (board.running or self._is_ready(board))
            self._ask(board, self._schedule(node, board, now_s) if ready else Sync(node, 0))

    def stop(self) -> None:
        """Have every running board send its unfinished frame, and stop."""
        for node, board in self.boards.items():
            if board.running:
                self._ask(board, Sync(node, 0))

    def hear(self, answer: Clock, time_s: float) -> None:
        board = self.boards.get(answer.node)
        if board is None or answer.token not in board.asked:
            return
        asked_s, scheduled = board.asked.pop(answer.token)
        board.unanswered = 0
        reading = board.clock.reading(asked_s, time_s, answer.now_us)
        if not scheduled:
            board.running = False
            if not board.clock.follows(reading):
                board.clock = BoardClock()
            board.clock.add(reading)
        elif answer.start != self.start:
            self._lapse(answer.node, "had rebooted, or been cut off")
        else:
            self._measure(board, answer, reading)

    def _measure(self, board: Board, answer: Clock, reading: Reading) -> None:
        assert self.origin_s is not None
        if not board.running:
            board.running = True
            board.starts += 1
            board.missed_before = answer.missed - board.missed
        board.missed = answer.missed - board.missed_before
        wait_us = nearest(answer.due_us, answer.now_us, CLOCK_MODULUS) - answer.now_us
        sampling_s = reading.station_s + wait_us / board.clock.us_per_s
        step = nearest(answer.step, round((sampling_s - self.origin_s) / self._period_s))
        skew_s = sampling_s - (self.origin_s + step * self._period_s)
        board.skews.append((reading.margin_s, skew_s))
        if abs(skew_s) - reading.margin_s > MAX_SKEW_PERIODS * self._period_s:
            self._lapse(answer.node, f"had slipped by {1e3 * skew_s:+.3g} ms")
        else:
            board.clock.add(reading)

    def _lapse(self, node: int, why: str) -> None:
        board = self.boards[node]
        was_running, board.running = board.running, False
        board.clock, board.asked, board.next_s = BoardClock(), {}, 0.0
        board.skews.clear()
        if was_running:
            self._on_lapse(node, why)

    def _is_ready(self, board: Board) -> bool:
        """Whether its clock is known well enough to stay in step until the next few answers."""
        readings = len(board.clock.readings)
        drift_s = board.clock.rate_error * 2 * max(SYNC_GAP_S, board.line_gap_s)
        sharp = drift_s < MAX_SKEW_PERIODS * self._period_s / 4
        return readings >= MIN_READINGS and (sharp or readings == board.clock.readings.maxlen)

    def _choose_origin(self, now_s: float) -> None:
        ready = sum(map(self._is_ready, self.boards.values()))
        if ready:
            self._patience_s = min(self._patience_s, now_s + WAIT_FOR_OTHERS_S)
        if ready == self._nodes or now_s >= self._patience_s:
            # On a multiple of the period, so that other programs on this machine know the grid.
            lead_s = 2 * LEAD_S + max(board.line_gap_s for board in self.boards.values())
            self.origin_s = math.ceil((now_s + lead_s) / self._period_s) * self._period_s

    def _schedule(self, node: int, board: Board, now_s: float) -> Sync:
        assert self.origin_s is not None
        lead_s = LEAD_S + 2 * board.clock.margin_s
        step = max(math.ceil((now_s + lead_s - self.origin_s) / self._period_s), 0)
        due_us = round(board.clock.board_us_at(self.origin_s + step * self._period_s))
        interval = round(self._period_s * board.clock.us_per_s * FRACTIONS_PER_US)
        whole_us, fraction = divmod(interval, FRACTIONS_PER_US)
        lease_s = LEASE_S + math.ceil(4 * board.line_gap_s)
        step, due_us = step % STEP_MODULUS, due_us % CLOCK_MODULUS
        return Sync(node, 0, self.start, step, due_us, whole_us, fraction, lease_s)

    def _ask(self, board: Board, sync: Sync) -> None:
        board.token = (board.token + 1) % 2**16
        board.unanswered += 1
        board.asked.pop((board.token - 4 * SILENT_AFTER) % 2**16, None)
        if (sent_s := board.send(sync._replace(token=board.token).pack())) is not None:
            board.asked[board.token] = (sent_s, bool(sync.start))
