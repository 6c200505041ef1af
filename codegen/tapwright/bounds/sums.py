"""What is proved of a linear filter's sum and output, for every input."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import assert_never

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval, hull
from tapwright.bounds import cascade
from tapwright.bounds.cic import cic_sum_range
from tapwright.bounds.faithful import faithful_error, shortening_error
from tapwright.bounds.ladder import (
    ladder_ranges,
    ladder_sum_error,
    ladder_sum_range,
    weighted_responses,
)
from tapwright.model.cic import FixedCic
from tapwright.model.fixed import FixedFir, FixedLaguerre, FixedLinear
from tapwright.model.iir import FixedIir
from tapwright.model.input_stage import Offset
from tapwright.model.spec import Reload


def weighted_range(codes: Iterable[int], x: Interval) -> Interval:
    """The exact range of a sum of codes times independent samples from `x`."""
    return sum((x * code for code in codes), Interval(0, 0))


class LinearBounds(ABC):
    """What one kind of filter proves of its sum. It takes no notice of an input stage."""

    @abstractmethod
    def sum_range(self) -> Interval: ...

    @abstractmethod
    def inner_ranges(self) -> dict[str, Interval]:
        """The ranges of the signals between the input and the sum, by name."""

    @abstractmethod
    def error_lsb(self) -> float:
        """Bound on all rounding, the output's included, in output steps."""

    @abstractmethod
    def impulse_response(self) -> Floats:
        """From the input to the sum, at any positive scale, until it has died out."""

    def step_error_lsb(self) -> float:
        """Bound on what rounding the core's coefficients does, where the core takes steps."""
        return 0.0


@dataclass(frozen=True)
class _FirBounds(LinearBounds):
    fixed: FixedFir

    def sum_range(self) -> Interval:
        fixed, x = self.fixed, self.fixed.input.codes
        codes, up = code_ranges(fixed), fixed.rate.up
        branches = (codes[p::up] for p in fixed.rate.branches)
        sums = hull(sum((x * code for code in branch), Interval(0, 0)) for branch in branches)
        return sums + faithful_error(fixed)

    def inner_ranges(self) -> dict[str, Interval]:
        ranges, partial = {}, Interval(0, 0)
        for name, _, code in partial_sums(self.fixed):
            ranges[name] = partial = partial + self.fixed.input.codes * code
        return ranges

    def error_lsb(self) -> float:
        if not self.fixed.faithful:
            return _cast_error_lsb(self.fixed, self.fixed.shift)
        error, step = faithful_error(self.fixed), 2.0**-self.fixed.shift
        return max(error.high * step, max(1 - step, 0.0) - error.low * step)

    def impulse_response(self) -> Floats:
        return np.array(self.fixed.codes, dtype=np.float64)


def code_ranges(fixed: FixedFir) -> list[Interval]:
    """What each tap can be: its code, or where the taps are reloadable, any of the format."""
    count, codes = len(fixed.codes), fixed.coefficients.codes
    if fixed.reloadable is Reload.NONE:
        return [Interval(code, code) for code in fixed.codes]
    if fixed.mirror_sign >= 0:
        return [codes] * count
    return [codes] * (count // 2) + [Interval(0, 0)] * (count % 2) + [-codes] * (count // 2)


def partial_sums(fixed: FixedFir) -> list[tuple[str, int, int]]:
    """The transposed form's partial sums in its order: each one's name, last tap and code."""
    taps = reversed(list(enumerate(fixed.codes)))
    return [(f"sum from tap {i} on", i, code) for i, code in taps if code and i]


@dataclass(frozen=True)
class _CicBounds(LinearBounds):
    fixed: FixedCic

    def sum_range(self) -> Interval:
        return cic_sum_range(self.fixed)

    def inner_ranges(self) -> dict[str, Interval]:
        return {}

    def error_lsb(self) -> float:
        return _cast_error_lsb(self.fixed, self.fixed.shift)

    def impulse_response(self) -> Floats:
        return self.fixed.realized.boxcars.taps()


@dataclass(frozen=True)
class _LadderBounds(LinearBounds):
    fixed: FixedLaguerre

    def sum_range(self) -> Interval:
        fixed = self.fixed
        return ladder_sum_range(fixed.ladder, fixed.codes, fixed.input.codes) + _dropped(fixed)

    def inner_ranges(self) -> dict[str, Interval]:
        proved = ladder_ranges(self.fixed.ladder, self.fixed.input.codes)
        ranges: dict[str, Interval] = {}
        for m, state in enumerate(proved.states):
            ranges |= {f"difference {m}": proved.differences[m], f"state {m}": state}
        return ranges

    def error_lsb(self) -> float:
        return _cast_error_lsb(self.fixed, self.fixed.shift) + internal_error_lsb(self.fixed)

    def impulse_response(self) -> Floats:
        return deque(weighted_responses(self.fixed.ladder.pole, self.fixed.codes), maxlen=1)[0]

    def step_error_lsb(self) -> float:
        core = self.fixed.core
        states = ladder_ranges(core.ladder, core.input.codes).states
        rows = zip(core.codes, self.fixed.step_weights, states, strict=True)
        error = sum(abs(code - exact) * state.magnitude for code, exact, state in rows)
        return float(error) * 2.0**-core.shift


@dataclass(frozen=True)
class _IirBounds(LinearBounds):
    fixed: FixedIir

    def sum_range(self) -> Interval:
        return cascade.output_range(self.fixed.cascade, self.fixed.input.codes)

    def inner_ranges(self) -> dict[str, Interval]:
        ranges = cascade.cascade_ranges(self.fixed.cascade, self.fixed.input.codes)
        return dict(list(ranges.items())[1:-1])

    def error_lsb(self) -> float:
        internal = cascade.output_error(self.fixed.cascade) / self.fixed.output.lsb
        return _cast_error_lsb(self.fixed, self.fixed.shift) + internal

    def impulse_response(self) -> Floats:
        return cascade.cascade_gains(self.fixed.blocks).impulse_response


def linear_bounds(fixed: FixedLinear) -> LinearBounds:
    match fixed:
        case FixedFir():
            return _FirBounds(fixed)
        case FixedCic():
            return _CicBounds(fixed)
        case FixedLaguerre():
            return _LadderBounds(fixed)
        case FixedIir():
            return _IirBounds(fixed)
        case _:
            assert_never(fixed)


def sum_range(fixed: FixedLinear) -> Interval:
    """The range of the sum before it is requantized."""
    return linear_bounds(fixed).sum_range()


def rounded_range(total: Interval, shift: int, rounding: Rounding) -> Interval:
    """The range of total / 2**shift after rounding, which never reverses an order."""
    if shift <= 0:
        return total << -shift
    return Interval(_round(total.low, shift, rounding), _round(total.high, shift, rounding))


def _round(value: int, shift: int, rounding: Rounding) -> int:
    whole, rest = divmod(value, 1 << shift)
    half = 1 << (shift - 1)
    goes_up = {
        Rounding.FLOOR: False,
        Rounding.CEIL: rest > 0,
        Rounding.TOWARD_ZERO: rest > 0 and value < 0,
        Rounding.HALF_UP: rest >= half,
        Rounding.HALF_EVEN: rest > half or (rest == half and whole % 2 == 1),
        Rounding.HALF_AWAY: rest > half or (rest == half and value > 0),
    }
    return whole + goes_up[rounding]


def last_sum_range(fixed: FixedLinear) -> Interval:
    """The range of the sum that loses `last_shift` bits to become the output."""
    if fixed.input_stage.takes_steps:
        return sum_range(fixed.core)
    total, offset = sum_range(fixed), fixed.offset
    if offset is None:
        return total
    margin = math.ceil(_offset_error(fixed, offset))
    return (total >> offset.drop << offset.lift) + Interval(-margin, margin)


def _offset_error(fixed: FixedLinear, offset: Offset) -> Fraction:
    """Bound on what the offset's two roundings do to the last sum."""
    unit = Fraction(2) ** (offset.lift - offset.drop)
    dropped = ((1 << offset.drop) - 1) * unit
    return dropped + abs(offset.code - fixed.sum_gain * unit) * fixed.input.codes.magnitude


def stage_error_lsb(fixed: FixedLinear) -> float:
    """Bound on the error that the input stage adds to the core's, in output steps."""
    if offset := fixed.offset:
        return float(_offset_error(fixed, offset)) * 2.0**-offset.shift
    return linear_bounds(fixed).step_error_lsb() if fixed.input_stage.takes_steps else 0.0


def output_range(fixed: FixedLinear) -> Interval:
    """The range of the rounded output, before it saturates or wraps."""
    return rounded_range(last_sum_range(fixed), fixed.last_shift, fixed.rounding)


def can_overflow(fixed: FixedLinear) -> bool:
    return not output_range(fixed).within(fixed.output.codes)


def internal_error_lsb(fixed: FixedLaguerre) -> float:
    """Bound on what the sections' rounding and the dropped bits do to the sum, in output steps."""
    error = ladder_sum_error(fixed.ladder, fixed.codes) + _dropped(fixed).magnitude
    return error * 2.0**-fixed.shift


def _dropped(fixed: FixedLaguerre) -> Interval:
    return shortening_error(fixed.codes, (fixed.dropped_bits,) * len(fixed.codes))


def error_bound_lsb(fixed: FixedLinear) -> float:
    """Bound on the output's distance from the quantized filter computed exactly, if it fits."""
    core_error = linear_bounds(fixed.core).error_lsb()
    if (offset := fixed.offset) and offset.shift != fixed.shift:
        core_error += _cast_error_lsb(fixed, offset.shift) - _cast_error_lsb(fixed, fixed.shift)
    return core_error + stage_error_lsb(fixed)


def _cast_error_lsb(fixed: FixedLinear, shift: int) -> float:
    truncation = max(1 - 2.0**-shift, 0.0)
    return min(truncation, 0.5) if fixed.rounding.is_nearest else truncation
