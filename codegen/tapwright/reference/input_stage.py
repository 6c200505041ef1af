"""`[input]` round a filter's core."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tapwright.base.arrays import Codes, Integers
from tapwright.base.formats import Format
from tapwright.model.fixed import FixedLinear
from tapwright.model.input_stage import InputStage, Start
from tapwright.reference.requantize import requantize


class _Summing(Protocol):
    def sums(self, x: Codes) -> Integers: ...


class CoreInput:
    """Turns the input into the core's. It takes codes, or real multiples of one code."""

    def __init__(self, stage: InputStage, input: Format) -> None:
        self._stage, self._reach = stage, stage.core_input(input).codes
        # What is taken from the next sample: the one before it, or the first.
        self.origin: Any = 0 if stage.start is Start.ZERO else None
        # How many steps have been clipped.
        self.clipped = 0

    def process(self, x: NDArray[Any]) -> NDArray[Any]:
        if not len(x):
            return x
        if self.origin is None:
            self.origin = x[0].item()
        if not self._stage.takes_steps:
            return np.asarray(x - self.origin)
        steps = np.diff(x, prepend=self.origin)
        self.origin = x[-1].item()
        if (turn := self._stage.turn) and (modulus := self._stage.modulus):
            steps += modulus * (steps < turn.low) - modulus * (steps >= turn.high + 1)
        limited = np.clip(steps, self._reach.low, self._reach.high)
        self.clipped += int(np.count_nonzero(limited != steps))
        return limited


class StagedReference:
    def __init__(self, fixed: FixedLinear, core: _Summing) -> None:
        self._fixed, self._core = fixed, core
        self._input = CoreInput(fixed.input_stage, fixed.input)

    def process(self, x: Codes, d: Codes | None = None) -> Codes:
        fixed = self._fixed
        return requantize(
            self.sums(x), fixed.last_shift, fixed.output, fixed.rounding, fixed.overflow
        )

    def sums(self, x: Codes) -> Integers:
        """Advance, and give the sums that lose `last_shift` bits."""
        if not len(x):
            return x
        sums = self._core.sums(self._input.process(x))
        if offset := self._fixed.offset:
            scaled = sums.astype(object) >> offset.drop << offset.lift
            return np.asarray(scaled + offset.code * self._input.origin)
        return sums
