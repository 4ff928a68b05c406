"""What every scheme's encoder shares: from lanes of bits to frames."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from node import frames
from node.arithmetic import tie_bits
from node.arrays import Array, Bools, Floats
from node.config import NodeConfig


@dataclass
class Stretch:
    """A run of whole frames of one node's centred samples. NaN marks a missing one."""

    first_step: int
    cuts: list[int]
    values: Floats
    centres: Floats
    """One for each frame."""
    rivals: Floats | None = None
    """The neighbours' magnitudes, shaped (edges, steps)."""


@dataclass
class Quantised:
    """What a scheme makes of a stretch."""

    bits: Bools
    """Shaped (lanes, steps)."""
    states: Array | None = None
    """One record of the encoder's `state` type for each frame."""
    flags: list[int] | None = None


class Encoder(ABC):
    """One node's side of a scheme."""

    kind: ClassVar[int]
    """The scheme's number in a frame's header."""
    state: ClassVar[np.dtype] = np.dtype([])
    """What each frame carries so that it can be decoded alone."""
    side_bits: ClassVar[int] = 0
    """Bits of the state that measure the signal, and so count as payload."""
    learns: ClassVar[bool] = False
    """Whether it adapts to its past, and so starts with short frames."""
    default_batch: ClassVar[int] = 256
    bits_range: ClassVar[tuple[int, int]] = (1, 32)
    max_edges: ClassVar[int] = 0

    def __init__(self, config: NodeConfig) -> None:
        self.config = config

    @classmethod
    def lanes(cls, bits: int, edges: int) -> int:
        """Bits a step."""
        return 1

    @abstractmethod
    def quantise(self, stretch: Stretch) -> Quantised: ...

    def exceeds(
        self, stretch: Stretch, values: Floats, levels: Floats | float, first_lane: int = 0
    ) -> Bools:
        """`values > levels`, shaped (lanes, steps), with a pseudo-random bit for each tie."""
        bits = np.atleast_2d(values > levels)
        ties = values == levels
        if ties.any():
            lanes, offsets = np.nonzero(np.atleast_2d(ties))
            steps = stretch.first_step + offsets
            bits[lanes, offsets] = tie_bits(self.config.node_id, first_lane + lanes, steps)
        return bits

    def encode(self, stretch: Stretch) -> list[tuple[int, bytes]]:
        """Each frame, after the step that follows its last. A frame with no sample is not sent."""
        cuts = stretch.cuts
        quantised = self.quantise(stretch)
        present = _present(stretch, len(quantised.bits))
        lanes = frames.pack_lanes(
            quantised.bits if present is None else quantised.bits & present, cuts
        )
        states = b"" if quantised.states is None else quantised.states.tobytes()
        size = self.state.itemsize
        kind = self.kind | (frames.FLAG_COUNTS if self.config.counts else 0)
        encoded = []
        for index, body in enumerate(lanes):
            start, stop = cuts[index], cuts[index + 1]
            flags = quantised.flags[index] if quantised.flags else 0
            if present is not None and not (part := present[:, start:stop]).all():
                if not part[0].any():
                    continue
                flags |= frames.FLAG_MASKED
                body += frames.pack_masks(part)
            header = frames.HEADER.pack(
                frames.VERSION_BYTE,
                kind | flags,
                self.config.node_id,
                (stretch.first_step + start) % frames.STEP_MODULUS,
                stop - start,
            )
            state = states[index * size : (index + 1) * size]
            encoded.append((stretch.first_step + stop, header + state + body))
        return encoded


def _present(stretch: Stretch, lanes: int) -> Bools | None:
    """Which bits exist, shaped (lanes, steps); None if all do."""
    own = ~np.isnan(stretch.values)
    rivals = stretch.rivals
    if rivals is not None and rivals.size and np.isnan(rivals.max()):
        return np.vstack([own, own & ~np.isnan(rivals)])
    return None if own.all() else np.broadcast_to(own, (lanes, len(own)))
