"""A FIR between two sample rates, on a stream, in whatever arithmetic its taps have."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_PRODUCTS_AT_ONCE = 1 << 18


class Polyphase:
    """Gives v[phase::down], where v is the input, stuffed with zeros, through `taps`."""

    def __init__(self, taps: NDArray[Any], up: int, down: int, phase: int) -> None:
        self._up, self._down = up, down
        # Where the next output lies in v, counted from the next input.
        self._position = phase
        self.load(taps)
        self._history = np.zeros(self._branches.shape[1] - 1, dtype=taps.dtype)

    def load(self, taps: NDArray[Any]) -> None:
        """Take as many other taps, and keep the history."""
        padded = np.append(taps, np.zeros(-len(taps) % self._up, dtype=taps.dtype))
        self._branches = padded.reshape(-1, self._up).T[:, ::-1]

    def process(self, x: NDArray[Any]) -> NDArray[Any]:
        samples = np.append(self._history, x.astype(self._history.dtype))
        self._history = samples[len(x) :]
        positions = np.arange(self._position, len(x) * self._up, self._down)
        self._position += len(positions) * self._down - len(x) * self._up
        y = np.empty(len(positions), dtype=samples.dtype)
        length = self._branches.shape[1]
        step = max(_PRODUCTS_AT_ONCE // length, 1)
        for start in range(0, len(y), step):
            newest, branch = np.divmod(positions[start : start + step], self._up)
            windows = sliding_window_view(samples, length)[newest]
            y[start : start + step] = (windows * self._branches[branch]).sum(axis=1)
        return y
