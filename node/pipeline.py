"""A whole node: samples in, frames out."""

import numpy as np
from numpy.typing import ArrayLike

from node.arrays import Floats
from node.batching import frame_cuts
from node.centring import CENTRINGS
from node.config import NodeConfig
from node.frames import MAX_FRAME_STEPS
from node.schemes import ENCODERS, Stretch


class Node:
    """A node that booted at `boot_step`. A reboot is a new instance."""

    def __init__(self, config: NodeConfig, boot_step: int = 0) -> None:
        _check(config)
        self.config = config
        self.encoder = ENCODERS[config.scheme](config)
        self._centring = CENTRINGS[config.centre](config)
        self._rival_centrings = [CENTRINGS[config.centre](config) for _ in range(config.edges)]
        learns = self.encoder.learns or self._centring.learns
        self._slow_start_step = boot_step if learns else None

    def centre(self, first_step: int, samples: Floats) -> Stretch:
        """Cut the next samples into frames, and centre them."""
        stop_step = first_step + len(samples)
        cuts = frame_cuts(first_step, stop_step, self.config.batch, self._slow_start_step)
        return Stretch(first_step, cuts, *self._centring.apply(samples, cuts))

    def encode(
        self, first_step: int, samples: ArrayLike, neighbours: ArrayLike | None = None
    ) -> list[bytes]:
        """Frames for the next `samples`, in which NaN marks a gap.

        `neighbours`, shaped (edges, steps), are the lines that a `dominance` node compares its
        own with. The last frame ends with the samples, however short that makes it.
        """
        line = np.asarray(samples, float)
        if line.ndim != 1 or not line.size or np.isinf(line).any():
            raise ValueError("samples must be a row of one or more finite numbers, or NaN.")
        wanted = (self.config.edges, len(line))
        if self.config.edges and np.asarray(neighbours).shape != wanted:
            raise ValueError(f"neighbours must have the shape {wanted}.")
        stretch = self.centre(first_step, line)
        if self._rival_centrings:
            lines = zip(self._rival_centrings, np.asarray(neighbours, float), strict=True)
            stretch.rivals = np.abs([each.apply(line, stretch.cuts)[0] for each, line in lines])
        return [frame for _, frame in self.encoder.encode(stretch)]


def _check(config: NodeConfig) -> None:
    for key, choices in (("scheme", ENCODERS), ("centre", CENTRINGS)):
        if getattr(config, key) not in choices:
            raise ValueError(
                f"{key} is {getattr(config, key)!r}; choose among {', '.join(choices)}."
            )
    encoder = ENCODERS[config.scheme]
    ranges = {
        "node_id": (0, 2**16 - 1),
        "batch": (1, MAX_FRAME_STEPS),
        "bits": encoder.bits_range,
        "edges": (0, encoder.max_edges),
    }
    for key, (low, high) in ranges.items():
        if not low <= getattr(config, key) <= high:
            raise ValueError(f"{key} is {getattr(config, key)}; give {low} to {high}.")
