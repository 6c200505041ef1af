"""The ranges in a CIC filter.

No tap is negative, so a constant input gives the extreme sums. A decimator's integrators have no
range: they wrap. But the filter only adds and subtracts, so every register is right modulo 2**bits,
and a sum that is known to fit those bits is right outright.
"""

from tapwright.base.interval import Interval, hull
from tapwright.model.cic import FixedCic


def cic_sum_range(fixed: FixedCic) -> Interval:
    return integrator_range(fixed, fixed.stages)


def comb_range(fixed: FixedCic, combs: int) -> Interval:
    """After so many of an interpolator's combs. The input was zero before the first sample."""
    values = hull([fixed.input.codes, Interval(0, 0)])
    for _ in range(combs):
        values -= values
    return values


def integrator_range(fixed: FixedCic, integrators: int) -> Interval:
    """After so many of an interpolator's integrators, each of which makes one comb a moving sum."""
    gain = fixed.realized.boxcars.width**integrators // fixed.rate.up
    return comb_range(fixed, fixed.stages - integrators) * int(gain)
