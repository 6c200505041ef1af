"""A FIR's or a ladder's floating-point design, run on a stream."""

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.design.ladder import FloatLadder
from tapwright.model.design import FirDesign, LaguerreDesign


class FloatFilter:
    """State carries from one call to the next."""

    def __init__(self, design: FirDesign | LaguerreDesign) -> None:
        self._ladder = None
        if isinstance(design, LaguerreDesign):
            self._ladder = FloatLadder(design.pole, len(design.weights))
        self._coefficients = np.array(
            design.weights if isinstance(design, LaguerreDesign) else design.taps
        )
        self._history = np.zeros(len(self._coefficients) - 1)

    def process(self, x: Floats) -> Floats:
        if self._ladder is not None:
            return np.asarray(self._coefficients @ self._ladder.process(x), dtype=np.float64)
        window = np.concatenate([self._history, x])
        self._history = window[len(x) :]
        return np.convolve(window, self._coefficients, "valid") if len(x) else x
