"""The arrays that pass between stages, and the checks on those that callers bring."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tapwright.base.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Codes = NDArray[np.int64]
# int64 where the values are known to fit, else Python integers with dtype object.
Integers = NDArray[Any]


def as_vector(values: ArrayLike, name: str) -> NDArray[Any]:
    """A one-dimensional array of real numbers, in the dtype that it came in."""
    try:
        vector = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name}: expected a one-dimensional array; {error}") from None
    if vector.ndim != 1 or vector.dtype.kind not in "iuf":
        raise InputError(
            f"{name}: expected a one-dimensional array of real numbers; got shape {vector.shape} "
            f"and dtype {vector.dtype}"
        )
    return vector


def as_frames(values: ArrayLike, channels: int, name: str) -> NDArray[Any]:
    """An array with a column for each of several channels, as one of interleaved samples."""
    if channels == 1:
        return as_vector(values, name)
    try:
        frames = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name}: expected a column for each channel; {error}") from None
    if frames.shape[1:] != (channels,):
        raise InputError(
            f"{name}: expected a column for each channel, in the shape (n, {channels}); got the "
            f"shape {frames.shape}"
        )
    return as_vector(frames.ravel(), name)


def as_signal(values: ArrayLike, name: str) -> Floats:
    """Finite samples in float64."""
    signal = as_vector(values, name).astype(np.float64, copy=False)
    if (bad := np.flatnonzero(~np.isfinite(signal))).size:
        raise InputError(f"{name}: sample {bad[0]} is {signal[bad[0]]}; expected finite numbers")
    return signal
