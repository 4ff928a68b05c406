"""Infer the sampling period and phase from times that may be jittered, offset or have gaps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from netsim.tables.spec import Floats

_MOST_SAMPLES = 20_000
_MOST_CLOCKS = 20


def infer_period(clocks: list[Floats]) -> float | None:
    """The period of nodes' times, each sorted and without repeats. None if there is no interval."""
    clocks = sorted((times for times in clocks if len(times) > 1), key=len)[-_MOST_CLOCKS:]
    if not clocks:
        return None
    intervals = _spread(np.concatenate([np.diff(times) for times in clocks]))
    # Where most samples were lost, the usual interval is a multiple of the period.
    guesses = np.unique(np.quantile(intervals, [0.5, 0.25, 0.1], method="lower"))[::-1]
    periods = [_refine(clocks, float(guess)) for guess in guesses]
    fits = [float(np.mean(np.cos(2 * np.pi * intervals / period))) for period in periods]
    best = next((p for p, fit in zip(periods, fits, strict=True) if fit >= max(fits) - 0.3), None)
    return _rounded(clocks, best if best and max(fits) > 0.5 else periods[0])


def phase(times: Floats, period: float) -> tuple[float, float]:
    """Where in a period, from -0.5 to 0.5, the times fall; and how closely, from 0 to 1."""
    turns = _spread(times) / period
    mean = np.mean(np.exp(2j * np.pi * turns))
    rough = float(np.angle(mean)) / (2 * np.pi)
    return rough, float(abs(mean))


def _spread(values: Floats) -> Floats:
    return values[:: len(values) // _MOST_SAMPLES | 1]


def _refine(clocks: list[Floats], period: float) -> float:
    """Measure over ever longer spans, each short enough for its steps to be counted."""
    lag = 1
    while spans := [_spread(t[lag:] - t[:-lag]) for t in clocks if len(t) >= 1.5 * lag + 0.5]:
        lengths = np.concatenate(spans)
        steps = np.round(lengths / period)
        # Spans across a long gap cannot be counted yet.
        usable = (steps >= 1) & (steps <= 2 * np.quantile(steps, 0.25) + 1)
        if usable.any():
            period = float(lengths[usable].sum() / steps[usable].sum())
        lag *= 2
    return period


def _rounded(clocks: list[Floats], period: float) -> float:
    """The roundest period, or rate, that keeps to the samples as well as the measured one."""

    def fit(candidate: float) -> float:
        # By stretches, so that a clock that was set anew does not spoil it.
        stretches = [
            part
            for times in clocks
            for part in np.split(times, np.flatnonzero(np.diff(times) > 100 * period)[:20] + 1)
        ]
        total = sum(len(part) * phase(part - part[0], candidate)[1] for part in stretches)
        return total / sum(map(len, stretches))

    measured = fit(period)
    for digits in range(7):
        for candidate in (
            *(
                float(f"{period / unit:.{digits}e}") * unit
                for unit in (86_400, 3600, 60)
                if period > 0.9 * unit
            ),
            float(f"{period:.{digits}e}"),
            1 / float(f"{1 / period:.{digits}e}"),
        ):
            if abs(candidate / period - 1) < 0.05 and fit(candidate) >= 0.95 * measured:
                return float(f"{candidate:.12g}")
    return period
