"""Recursive filtering in floating point.

Importing `scipy.signal` takes over half a second, which a FIR's commands need not spend, so it
happens on first use.
"""

import numpy as np
from numpy.typing import ArrayLike

from tapwright.base.arrays import Floats


def respond(b: ArrayLike, a: ArrayLike, x: Floats) -> Floats:
    """The output of b(z) / a(z) from rest."""
    from scipy.signal import lfilter

    y: Floats = lfilter(np.asarray(b, dtype=np.float64), np.asarray(a, dtype=np.float64), x)
    return y


def advance(b: ArrayLike, a: ArrayLike, x: Floats, state: Floats) -> tuple[Floats, Floats]:
    """The output from `state`, and the state after it."""
    from scipy.signal import lfilter

    y, after = lfilter(
        np.asarray(b, dtype=np.float64), np.asarray(a, dtype=np.float64), x, zi=state
    )
    return y, after
