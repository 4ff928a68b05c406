"""How sure the estimate is, from leaving out one segment of the counts at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from node.arrays import Floats
from station.counting.sums import Sums
from station.estimation.screening import Selection
from station.estimation.yule_walker import Moments, solve

MIN_SEGMENTS = 4


@dataclass(frozen=True)
class Uncertainty:
    covariance: Floats
    """[row, column, lag, lag]: of the coefficients by which one node acts on another."""
    degrees_of_freedom: float
    basis: str
    """What the intervals rest on, in words."""

    @property
    def stderr(self) -> Floats:
        return np.sqrt(self.covariance.diagonal(axis1=2, axis2=3)).transpose(2, 0, 1)


def replicates(selection: Selection, segments: list[Sums], lags: int) -> Iterator[Moments]:
    whole = selection.sums.up_to(lags)
    for segment in segments:
        yield selection.decoder.moments(whole - selection.of(segment.up_to(lags)))


def jackknife(selection: Selection, segments: list[Sums], order: int) -> Uncertainty:
    repair, steps = selection.decoder.settings.repair, selection.sums.samples.max()
    coefs = np.array(
        [
            solve(moments, repair, steps, coefs_only=True).coefs
            for moments in replicates(selection, segments, order)
        ]
    )
    count = len(segments)
    deviations = coefs - coefs.mean(axis=0)
    covariance = np.einsum("slij,smij->ijlm", deviations, deviations) * (count - 1) / count
    return Uncertainty(covariance, count - 1, f"a jackknife over {count} spans of the counts")
