"""Broadcast magnitudes, from which neighbours with no wire between them form dominance bits.

The frame is laid out as a data frame of kind 8. Its state is the frame's largest magnitude, and
lane k holds bit k of each code. Code c stands for the peak times exp(-c * spacing).
"""

import math
from typing import NamedTuple

import numpy as np

from node import frames
from node.arithmetic import from_short_codes, shorten, to_short_codes
from node.arrays import Bools, Floats
from node.batching import per_step
from node.schemes.base import Encoder, Quantised, Stretch


def log_spacing(bits: int) -> float:
    """Between levels, in nepers. Each further bit buys both finer levels and a longer reach."""
    return (bits + 2) / 2**bits


class MagnitudeEncoder(Encoder):
    kind = 8
    state = np.dtype([("peak", "<u2")])

    @classmethod
    def lanes(cls, bits: int, edges: int) -> int:
        return bits

    def quantise(self, stretch: Stretch) -> Quantised:
        bits = self.config.bits
        magnitudes = np.abs(np.nan_to_num(stretch.values))
        peaks = shorten(np.maximum.reduceat(magnitudes, stretch.cuts[:-1]))
        shares = magnitudes / per_step(np.where(peaks > 0, peaks, 1.0), stretch.cuts)
        depths = -np.log(np.maximum(shares, 1e-30)) / log_spacing(bits)
        codes = np.clip(np.rint(depths), 0, 2**bits - 1).astype(np.uint8)
        lanes = np.unpackbits(codes[None], 0, bits, bitorder="little")
        return Quantised(lanes.view(bool), to_short_codes(peaks))


class Magnitudes(NamedTuple):
    """A neighbour's broadcast, decoded."""

    first_step: int
    levels: Floats
    """NaN where it had no sample."""
    least: Bools
    """Where the code is the last, which also stands for zero."""

    def against(self, own: Floats, start: int) -> Floats:
        """What to compare `own` with, which starts `start` steps into the broadcast."""
        part = slice(start, start + len(own))
        # Two zeros must tie, or coarse readings would always favour the neighbour.
        return np.where(self.least[part] & (own == 0), 0.0, self.levels[part])


def decode_magnitudes(data: bytes, bits: int) -> Magnitudes:
    _, flags, node, first_step, steps = frames.HEADER.unpack_from(data)
    start = frames.HEADER.size + MagnitudeEncoder.state.itemsize
    stop = start + frames.whole_bytes(bits * steps)
    state, lanes, masks = data[frames.HEADER.size : start], data[start:stop], data[stop:]
    codes = np.packbits(frames.unpack_lanes(lanes, bits, steps), 0, bitorder="little")[0]
    spacing, last = log_spacing(bits), 2**bits - 1
    levels = np.exp(-spacing * np.arange(last + 1))
    # The last cell reaches down to zero, and magnitudes are spread evenly over it.
    levels[last] *= math.exp(spacing / 2) / 2
    values = from_short_codes(np.frombuffer(state, "<u2")) * levels[codes]
    least = codes == last
    if masks:
        frame = frames.Frame(node, first_step, steps, flags, state, lanes, masks)
        missing = frames.unpack_present(frame, bits)[0] == 0
        values[missing], least[missing] = np.nan, False
    return Magnitudes(first_step, values, least)
