"""Windows that join one symbol to the next."""

import numpy as np

from plcflow import Array


def fade_in(samples: int) -> Array:
    """A raised cosine from 0 to 1. It and its reverse add up to 1."""
    return np.asarray(np.sin(np.pi / 2 * (np.arange(samples) + 0.5) / max(samples, 1)) ** 2, np.float32)


def cross_faded(rising: Array, falling: Array, fade: Array) -> Array:
    """The start of each symbol, faded in over the end of the one before."""
    return np.asarray(rising * fade + falling * fade[::-1])
