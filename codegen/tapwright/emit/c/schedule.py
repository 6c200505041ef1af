"""Which taps and which samples each output of a rate change takes, and where the samples lie."""

import math
from dataclasses import dataclass
from functools import cached_property

from tapwright.base.interval import Interval, hull
from tapwright.bounds.sums import code_ranges
from tapwright.emit.c.declarations import CType, format_type
from tapwright.emit.c.fir import BLOCK
from tapwright.emit.c.terms import used_codes
from tapwright.model.fixed import FixedFir
from tapwright.model.rate import Rate
from tapwright.model.spec import Reload

_LEAST_BLOCK = 16


@dataclass(frozen=True)
class Schedule:
    """A FIR's polyphase branches, less those that no output takes.

    Where `up` and `down` share a factor g, only every g-th tap is ever used. Those taps, at the
    rate in lowest terms, give the same outputs.
    """

    fixed: FixedFir

    @property
    def common(self) -> int:
        return math.gcd(self.fixed.rate.up, self.fixed.rate.down)

    @cached_property
    def rate(self) -> Rate:
        whole, common = self.fixed.rate, self.common
        return Rate(whole.up // common, whole.down // common, whole.phase // common)

    @property
    def is_reloadable(self) -> bool:
        return self.fixed.reloadable is not Reload.NONE

    @property
    def first_tap(self) -> int:
        return self.fixed.rate.phase % self.common

    @cached_property
    def taps(self) -> list[range]:
        """The indices of each branch's taps, that for the newest sample first."""
        count = len(self.fixed.codes if self.is_reloadable else used_codes(self.fixed))
        starts = range(self.first_tap, self.fixed.rate.up, self.common)
        return [range(start, count, self.fixed.rate.up) for start in starts]

    @cached_property
    def branches(self) -> list[tuple[int, ...]]:
        return [tuple(self.fixed.codes[i] for i in taps) for taps in self.taps]

    @property
    def length(self) -> int:
        """The samples that the longest branch spans."""
        return max(len(self.taps[0]), 1)

    @cached_property
    def code_range(self) -> Interval:
        return hull([Interval(0, 0), *code_ranges(self.fixed)])


@dataclass(frozen=True, kw_only=True)
class History:
    """The layout of the samples, which `templates/c/polyphase.c.j2` explains."""

    type: CType
    # Samples before the newest that an output reads.
    past: int
    # The most that one round of `process` adds.
    block: int
    # What is added to each input code as it is stored.
    offset: int = 0
    # Samples move by multiples of this, which divides `past` and `block`.
    multiple: int = 1

    @classmethod
    def compact(cls, schedule: Schedule) -> "History":
        past = schedule.length - 1
        return cls(
            type=format_type(schedule.fixed.input), past=past, block=max(past // 4, _LEAST_BLOCK)
        )

    @classmethod
    def roomy(
        cls, type: CType, past: int, *, multiple: int = 1, offset: int = 0, least: int = 0
    ) -> "History":
        """With room enough that no sample is moved more than once on average."""
        block = -(-max(past, least, 1) // BLOCK) * BLOCK
        past += -past % multiple
        return cls(type=type, past=past, block=block, offset=offset, multiple=multiple)

    @property
    def length(self) -> int:
        """The last sample is never filled, since a pair that holds the newest may reach it."""
        return self.past + self.block + self.multiple
