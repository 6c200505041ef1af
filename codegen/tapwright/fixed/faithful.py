"""Which low bits of a FIR's products can go while the output stays within 1 LSB."""

from dataclasses import replace

from tapwright.fixed.formats import Rounding
from tapwright.fixed.interval import Interval
from tapwright.fixed.model import Faithful, FixedFir


def _loss(codes: tuple[int, ...], drops: tuple[int, ...]) -> Interval:
    total = Interval(0, 0)
    for code, drop in zip(codes, drops, strict=True):
        most = max((1 << drop) - (code & -code), 0) if code else 0
        total += Interval(-most, 0) if code > 0 else Interval(0, most)
    return total


def faithful_error(fixed: FixedFir) -> Interval:
    """The range of the shortened sum, bias included, less the exact sum."""
    assert fixed.faithful is not None
    return _loss(fixed.codes, fixed.faithful.drops) + fixed.faithful.bias


def make_faithful(fixed: FixedFir) -> FixedFir:
    """The same filter with as many bits dropped from every product as the error allows."""
    drop = max(fixed.shift - sum(map(bool, fixed.codes)).bit_length(), 0)
    drops = (drop,) * len(fixed.codes)
    faithful = Faithful(drops=drops, bias=-_loss(fixed.codes, drops).low)
    return replace(fixed, rounding=Rounding.FLOOR, faithful=faithful)
