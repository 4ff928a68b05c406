"""The steering against model boards whose true sampling instants are known, in made-up time."""

import heapq
import itertools
from dataclasses import dataclass

import numpy as np
import pytest

from node.control import Clock, parse_control
from station.bridge.gate import nearest
from station.bridge.steering import Steering


@dataclass
class Model:
    """docs/protocol.md's board, in floating point."""

    rate: float
    us: float
    warming_per_s: float = 0.0
    armed: bool = False
    schedule: tuple | None = None

    def clock_us(self, time_s):
        return self.us + 1e6 * time_s * (self.rate + self.warming_per_s * time_s / 2)

    def answer(self, sync, time_s):
        now_us = round(self.clock_us(time_s))
        if not sync.start:
            self.armed, self.schedule = True, None
        elif self.armed or self.schedule:
            interval_us = sync.interval_us + sync.interval_fraction / 2**16
            self.armed, self.schedule = (
                False,
                (sync.step, nearest(sync.due_us, now_us), interval_us),
            )
        start, step, due_us = (sync.start, *self.schedule[:2]) if self.schedule else (0, 0, 0)
        return Clock(sync.node, sync.token, start, now_us % 2**32, step, due_us % 2**32, 0)

    def step_at(self, time_s):
        step, due_us, interval_us = self.schedule
        return step + (self.clock_us(time_s) - due_us) / interval_us


def steer(models, period_s, seconds, delays, mishaps=None):
    """The steering, its lapses, and each board's true error in periods, once a second."""
    lapses, errors, events, order, now_s = [], {}, [], itertools.count(), 0.0
    steering = Steering(len(models), period_s, lambda node, why: lapses.append((node, why)))

    def line_to(model):
        def send(frame):
            if (out_s := delays()) is not None and (back_s := delays()) is not None:
                answer = model.answer(parse_control(frame), now_s + out_s)
                heapq.heappush(events, (now_s + out_s + back_s, next(order), answer))
            return now_s

        return send

    for node, model in enumerate(models):
        steering.meet(node, line_to(model))
    for tick in range(round(seconds * 50)):
        now_s = tick / 50
        (mishaps or {}).get(tick, list)()
        while events and events[0][0] <= now_s:
            time_s, _, answer = heapq.heappop(events)
            steering.hear(answer, time_s)
        steering.tick(now_s)
        if tick % 50 == 49 and all(model.schedule for model in models):
            grid_step = (now_s - steering.origin_s) / period_s
            errors[tick // 50] = [model.step_at(now_s) - grid_step for model in models]
    return steering, lapses, errors


def rough_line(seed):
    """2 ms each way at best, with jitter, long stalls and loss."""
    rng = np.random.default_rng(seed)

    def delay_s():
        stall_s = rng.uniform(0, 0.2) * (rng.random() < 0.1)
        return None if rng.random() < 0.05 else 0.002 + rng.exponential(0.001) + stall_s

    return delay_s


@pytest.mark.parametrize("seed", range(4))
def test_boards_stay_within_a_fifth_of_a_period_despite_drift_jitter_and_wrap(seed):
    models = [Model(1, 0), Model(1.005, 2**32 - 9e6), Model(0.97, 7e8), Model(1, 5, 1e-6)]
    steering, lapses, errors = steer(models, 0.01, 40, rough_line(seed))
    assert min(errors) < 6 and not lapses
    assert np.abs(list(errors.values())).max() < 0.2
    for model, board in zip(models[:3], steering.boards.values(), strict=False):
        assert board.clock.fast_ppm == pytest.approx(1e6 * (model.rate - 1), abs=60)
        assert abs(board.skew_s) < 0.001


def test_a_long_period():
    _, lapses, errors = steer([Model(1, 0), Model(1.005, 4e9)], 900, 20, rough_line(0))
    assert not lapses and np.abs(list(errors.values())).max() < 0.01


def test_the_reported_margin_covers_a_link_that_is_slow_one_way():
    delays = itertools.cycle([0.001, 0.007])
    steering, _, errors = steer([Model(1, 0)], 0.1, 5, delays.__next__)
    assert errors[4][0] * 0.1 == pytest.approx(0.003, abs=1e-4)
    assert steering.boards[0].margin_s == pytest.approx(0.004)


def test_a_reboot_and_a_jump_of_the_clock_each_lead_to_a_new_start_in_step():
    models = [Model(1, 0), Model(1.005, 1e9)]

    def reboot():
        models[0].us, models[0].armed, models[0].schedule = -5e6, False, None

    def jump():
        models[1].us += 30_000

    steering, lapses, errors = steer(models, 0.01, 20, rough_line(1), {250: reboot, 500: jump})
    assert [(node, why.split()[1]) for node, why in lapses] == [(0, "rebooted,"), (1, "slipped")]
    assert np.abs(errors[19]).max() < 0.2
    assert [board.starts for board in steering.boards.values()] == [2, 2]
