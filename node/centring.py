"""Removing a signal's level, from its past alone. The centre changes only between frames."""

import math

import numpy as np

from node.arithmetic import divide
from node.arrays import Floats
from node.batching import frame_sums, per_step
from node.config import NodeConfig


class Centring:
    """Leaves the signal as it is. One instance follows one line; NaN marks a missing sample."""

    learns = False

    def __init__(self, config: NodeConfig) -> None:
        self._config = config

    def apply(self, samples: Floats, cuts: list[int]) -> tuple[Floats, Floats]:
        """The centred samples, and the centre of each frame."""
        return samples, np.zeros(len(cuts) - 1)


class Difference(Centring):
    """Each sample less the one before. The first after boot has none, and counts as no change."""

    _last: float | None = None

    def apply(self, samples: Floats, cuts: list[int]) -> tuple[Floats, Floats]:
        before = samples[0] if self._last is None else self._last
        self._last = float(samples[-1])
        return np.diff(samples, prepend=before), np.zeros(len(cuts) - 1)


class RunningMean(Centring):
    """The mean of all earlier frames; the first frame makes do with its first sample."""

    learns = True
    _origin = math.nan
    _total = 0.0
    _seen = 0.0

    def apply(self, samples: Floats, cuts: list[int]) -> tuple[Floats, Floats]:
        # Sums are taken about the first sample, so that a constant gives exact ties and not
        # rounding errors, whose signs would pass for a slow signal.
        if math.isnan(self._origin):
            self._origin = float(samples[np.argmax(~np.isnan(samples))])
        shifted = samples - self._origin
        centres = self._centres(*frame_sums(shifted, cuts))
        return shifted - per_step(centres, cuts), np.nan_to_num(centres + self._origin)

    def _centres(self, sums: Floats, present: Floats) -> Floats:
        totals = np.cumsum(np.append(self._total, sums))
        seen = np.cumsum(np.append(self._seen, present))
        self._total, self._seen = totals[-1], seen[-1]
        return divide(totals[:-1], np.maximum(seen[:-1], 1), self._config.counts)


class Highpass(RunningMean):
    """A mean that forgets, with a time constant of `highpass_steps` or one frame if longer."""

    _centre = 0.0

    def _centres(self, sums: Floats, present: Floats) -> Floats:
        centres = []
        for total, steps in zip(sums.tolist(), present.tolist(), strict=True):
            centres.append(self._centre)
            if steps:
                self._seen = min(self._seen + steps, self._config.highpass_steps)
                excess = total - steps * self._centre
                self._centre += float(divide(excess, max(steps, self._seen), self._config.counts))
        return np.array(centres)


CENTRINGS: dict[str, type[Centring]] = {
    "none": Centring,
    "mean": RunningMean,
    "highpass": Highpass,
    "difference": Difference,
}
