"""One seed decides everything, through a separate stream for each purpose and node."""

import zlib

import numpy as np


def stream(seed: int, purpose: str, run: int = 0, node: int = 0) -> np.random.Generator:
    """Leave `run` out for what stays the same from run to run: the model, layout and shadowing."""
    key = (zlib.crc32(purpose.encode()), run, node)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
