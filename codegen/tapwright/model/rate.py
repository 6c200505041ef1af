"""A change of sample rate."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Rate:
    """With u the input with `up` - 1 zeros after each sample, and v = u through the taps, output m
    is v[m * down + phase]. It is given as soon as the newest input in it has arrived."""

    up: int = 1
    down: int = 1
    phase: int = 0

    @property
    def changes(self) -> bool:
        return (self.up, self.down) != (1, 1)

    @property
    def period(self) -> tuple[int, int]:
        """The inputs, and the outputs, after which the schedule repeats."""
        common = math.gcd(self.up, self.down)
        return self.down // common, self.up // common

    @property
    def branches(self) -> tuple[int, ...]:
        """The polyphase branch of each output in a period. Branch p is taps[p::up]."""
        return tuple(self.source(m)[1] for m in range(self.period[1]))

    def source(self, output: int) -> tuple[int, int]:
        """The newest input in this output, and its branch. Both count from 0."""
        return divmod(output * self.down + self.phase, self.up)

    def outputs(self, inputs: int) -> int:
        """How many outputs the first `inputs` samples give."""
        return -((self.phase - inputs * self.up) // self.down)

    def describe(self) -> str:
        factors = {"up": self.up, "down": self.down}
        parts = [f"{way} {factor}" for way, factor in factors.items() if factor > 1]
        return ", ".join([*parts, *([f"phase {self.phase}"] if self.phase else [])])
