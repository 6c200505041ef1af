"""Faithful rounding: the low bits that a FIR's products can lose while it stays within 1 LSB.

The shortened sum, bias included, is kept between the exact sum and one output LSB above it (short
of that LSB itself). Flooring then lands under one LSB from the exact sum, on either side.
"""

from dataclasses import replace

from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.model.fixed import Faithful, FixedFir


def make_faithful(fixed: FixedFir) -> FixedFir:
    """The same taps, with as many low bits dropped as an error under 1 LSB allows."""
    budget = (1 << max(fixed.shift, 0)) - 1
    codes = fixed.core.codes
    drops = _choose_drops(codes, budget)
    error = shortening_error(codes, drops)
    drops += (0,) * (len(fixed.codes) - len(codes))
    slack = budget - (error.high - error.low)
    faithful = Faithful(drops=drops, bias=slack // 2 - error.low)
    return replace(fixed, rounding=Rounding.FLOOR, faithful=faithful)


def faithful_error(fixed: FixedFir) -> Interval:
    """The range of the shortened sum, with its bias, minus the exact sum."""
    if fixed.faithful is None:
        return Interval(0, 0)
    return shortening_error(fixed.codes, fixed.faithful.drops) + fixed.faithful.bias


def _choose_drops(codes: tuple[int, ...], budget: int) -> tuple[int, ...]:
    """Take one bit from every tap in turn, oldest first, until the budget is spent.

    A transposed chain adds the oldest tap first, and each of its registers keeps the finest bit of
    any tap so far. So a tap saves logic only if all the older ones have dropped as much.
    """
    drops = [0] * len(codes)
    for drop in range(1, budget.bit_length() + 1):
        for i in reversed(range(len(codes))):
            more = _largest_loss(codes[i], drop) - _largest_loss(codes[i], drops[i])
            if more > budget:
                return tuple(drops)
            if more:
                budget -= more
                drops[i] = drop
    return tuple(drops)


def shortening_error(codes: tuple[int, ...], drops: tuple[int, ...]) -> Interval:
    """What a sum gains when each product's magnitude loses so many low bits."""
    losses = [(code, _largest_loss(code, drop)) for code, drop in zip(codes, drops, strict=True)]
    return Interval(
        -sum(loss for code, loss in losses if code > 0),
        sum(loss for code, loss in losses if code < 0),
    )


def _largest_loss(code: int, drop: int) -> int:
    """The largest value of the low `drop` bits of a multiple of `code`."""
    return max((1 << drop) - (code & -code), 0) if code else 0
