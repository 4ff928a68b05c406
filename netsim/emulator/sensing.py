"""Turning the signal into every node's frames, many at a time."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from netsim.deployment import Deployment
from node import Node
from node.arrays import Floats

CHUNK_SAMPLES = 2**19
CHUNK_BITS = 2**27
MAX_CHUNK_STEPS = 16_384

StandIn = Callable[[int, Floats, bool], list[tuple[int, bytes]]]
"""A real board in a node's place. It is given the first step, the ADC readings of its own line and
then its neighbours' shaped (lines, steps), and whether they are the last; it returns each frame
after the step that follows that frame's last."""


def rechunk(blocks: Iterator[Floats], steps: int) -> Iterator[Floats]:
    """The same rows in blocks of `steps`, and then what is left."""
    waiting: list[Floats] = []
    for block in blocks:
        waiting.append(block)
        if sum(map(len, waiting)) >= steps:
            rows = np.concatenate(waiting) if len(waiting) > 1 else block
            whole = len(rows) // steps * steps
            yield from np.split(rows[:whole], whole // steps)
            waiting = [rows[whole:]] if whole < len(rows) else []
    if waiting:
        yield np.concatenate(waiting)


class Sensing:
    """Encodes a chunk for all the nodes as soon as one of them needs it."""

    def __init__(
        self, deployment: Deployment, blocks: Iterator[Floats], stand_ins: Mapping[int, StandIn]
    ) -> None:
        assert deployment.world.signal is not None
        self._deployment = deployment
        self._stand_ins = stand_ins
        boots = deployment.world.signal.first_steps()
        self._nodes = [Node(*each) for each in zip(deployment.nodes, boots, strict=True)]
        steps = min(
            CHUNK_SAMPLES // len(boots),
            CHUNK_BITS // sum(deployment.station.lanes),
            MAX_CHUNK_STEPS,
        )
        self.chunk_steps = max(steps // deployment.batch, 1) * deployment.batch
        self._chunks = rechunk(blocks, self.chunk_steps)
        self._ready: list[deque[list[tuple[int, bytes]]]] = [deque() for _ in boots]
        self.steps_done = 0

    def next_frames(self, node: int) -> list[tuple[int, bytes]]:
        """The node's frames of its next chunk, each after the step that follows its last."""
        if not self._ready[node]:
            self._encode(next(self._chunks))
        return self._ready[node].popleft()

    def _encode(self, samples: Floats) -> None:
        deployment, first_step = self._deployment, self.steps_done
        self.steps_done += len(samples)
        lines = readings = np.ascontiguousarray(samples.T)
        if deployment.counts:
            readings = deployment.adc.read(lines)
            lines = readings - deployment.adc.zero
        stretches = [n.centre(first_step, line) for n, line in zip(self._nodes, lines, strict=True)]
        # A wired neighbour's line is centred by the same arithmetic at both ends, so do it once.
        magnitudes = np.abs([s.values for s in stretches] if len(deployment.station.edges) else [])
        for number, (node, stretch) in enumerate(zip(self._nodes, stretches, strict=True)):
            neighbours = deployment.neighbours[number]
            if number in self._stand_ins:
                last = self.steps_done == deployment.world.steps
                frames = self._stand_ins[number](first_step, readings[[number, *neighbours]], last)
            else:
                stretch.rivals = magnitudes[neighbours] if len(neighbours) else None
                frames = node.encoder.encode(stretch)
                stretch.rivals = None
            self._ready[number].append(frames)
