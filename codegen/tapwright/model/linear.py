"""What every filter in integers has, and what every one with a fixed response adds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Self

from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.model.input_stage import InputStage, Offset


@dataclass(frozen=True, kw_only=True)
class Formats:
    """What every filter has: its three formats, and how its output gives up bits."""

    input: Format
    coefficients: Format
    output: Format
    rounding: Rounding = Rounding.HALF_UP
    overflow: Overflow = Overflow.SATURATE
    input_stage: InputStage = InputStage()

    # Whether its state feeds back, so that an input's effect has no fixed length.
    is_recursive: ClassVar[bool] = True
    has_coefficients: ClassVar[bool] = True

    @property
    def is_faithful(self) -> bool:
        """Whether the output may be either neighbour of the exact result, whatever `rounding`."""
        return False


@dataclass(frozen=True, kw_only=True)
class Linear(Formats, ABC):
    """A filter with a fixed response: one sum, which is requantized."""

    @property
    @abstractmethod
    def sum_frac(self) -> int:
        """Fraction bits of the sum."""

    @property
    @abstractmethod
    def sum_gain(self) -> Fraction:
        """What the sum settles at, but for rounding, when the input is the code 1."""

    @abstractmethod
    def _on_steps(self) -> Self:
        """This filter over 1 - 1/z, which it must have as a factor."""

    @property
    def shift(self) -> int:
        """Bits that the sum loses on its way to the output; negative where it gains zeros."""
        return self.sum_frac - self.output.frac

    @cached_property
    def core(self) -> Self:
        """The plain filter inside the input stage. model/input_stage.py describes the two."""
        stage = self.input_stage
        if stage.is_plain:
            return self
        core = self._on_steps() if stage.takes_steps else self
        return replace(core, input=stage.core_input(self.input), input_stage=InputStage())

    @property
    def offset(self) -> Offset | None:
        if self.input_stage.is_plain or self.input_stage.takes_steps or not self.sum_gain:
            return None
        if not self.is_recursive:
            return Offset(drop=0, lift=0, code=int(self.sum_gain), shift=self.shift)
        return Offset.rounded(self.sum_gain, self.shift, self.input.bits)

    @property
    def last_shift(self) -> int:
        """`shift`, for the sum that becomes the output when there is an input stage."""
        return offset.shift if (offset := self.offset) else self.core.shift
