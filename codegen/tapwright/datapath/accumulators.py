"""A FIR that changes rate, in transposed form: an accumulator for each output that is under way.

An input belongs to about taps / down outputs. It adds one product to the accumulator of each, and
the sums move toward accumulator 0 by as many places as the input before it completed outputs.
"""

from dataclasses import dataclass

from tapwright.base.interval import Interval, hull
from tapwright.model.fixed import FixedFir


@dataclass(frozen=True)
class Accumulator:
    # The code that it takes with each input of the period.
    codes: tuple[int, ...]
    # Of its sum of products, over all phases.
    range: Interval


def accumulators_of(fixed: FixedFir) -> tuple[Accumulator, ...]:
    rate, x = fixed.rate, fixed.input.codes
    # The tap by which each input enters the first output that it is in time for.
    firsts = [rate.outputs(n) * rate.down + rate.phase - n * rate.up for n in range(rate.period[0])]
    codes = {tap: code for tap, code in enumerate(fixed.codes) if code}
    # The sum of a branch from each tap on.
    sums: dict[int, Interval] = {}
    zero = Interval(0, 0)
    for tap in range(max(codes, default=0), -1, -1):
        sums[tap] = x * codes.get(tap, 0) + sums.get(tap + rate.up, zero)
    reach = max(len(sums) - min(firsts), rate.up)
    rows = ([first + start for first in firsts] for start in range(0, reach, rate.down))
    return tuple(
        Accumulator(
            tuple(codes.get(tap, 0) for tap in taps), hull(sums.get(tap, zero) for tap in taps)
        )
        for taps in rows
    )
