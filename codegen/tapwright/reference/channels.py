"""Several channels, each through an engine of its own."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Channels:
    """Samples come and go in whole frames, interleaved."""

    def __init__(self, make_engine: Callable[[], Any], count: int) -> None:
        self._engines = [make_engine() for _ in range(count)]

    def process(self, x: NDArray[Any], d: NDArray[Any] | None = None) -> NDArray[Any]:
        count = len(self._engines)
        columns = [engine.process(x[c::count]) for c, engine in enumerate(self._engines)]
        return np.column_stack(columns).ravel()

    def load(self, codes: Sequence[int]) -> None:
        for engine in self._engines:
            engine.load(codes)
