"""Independent random streams, each named by what it is for."""

from __future__ import annotations

import zlib

import numpy as np


def stream(seed: int, purpose: str, *position: int) -> np.random.Generator:
    """Return the stream for a seed, a purpose and a position such as (level, replication).

    No stream depends on how much was drawn from another, so work can be done in any order.
    """
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), *position)))
