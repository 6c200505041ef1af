"""What the fields of a `FixedAdaptive` must satisfy for its C and Verilog to be right."""

from collections.abc import Iterator

from tapwright.base.limits import MAX_RLS_WEIGHTS
from tapwright.bounds.adaptive_prefilter import is_stable
from tapwright.bounds.adaptive_ranges import (
    desired_range,
    energy_range,
    regressor_ranges,
    squares_range,
    sum_range,
)
from tapwright.design.adaptive import is_provable
from tapwright.model.fixed import FixedAdaptive
from tapwright.model.spec import Algorithm


def adaptive_rules(fixed: FixedAdaptive) -> Iterator[tuple[str, bool, str]]:
    """A field, whether it is sound, and what a sound value is.

    Each rule may be computed only if those before it hold, and the ladders must be stable.
    """
    is_rls = fixed.algorithm is Algorithm.RLS
    for key in ("state_shift", "rate_frac", "energy_shift", "desired_shift", "fine_bits"):
        yield key, 0 <= getattr(fixed, key) < 63, "0 to 62"
    yield "signal_bits", 16 <= fixed.signal_bits <= 31, "16 to 31"
    yield "rate_code", 0 < fixed.rate < (1 if is_rls else 2), "a rate in the stable range"
    yield "ladders", not is_rls or fixed.weight_count <= MAX_RLS_WEIGHTS, "fewer weights"
    yield "ladders", not any(ladder.guard_bits for ladder in fixed.ladders), "no guard bits"
    shapes = ((ladder.pole, ladder.sections) for ladder in fixed.ladders)
    yield "ladders", is_provable(shapes), "fewer sections, or poles further from 1"
    stages = (*fixed.prefilter, *fixed.scales)
    yield "prefilter", all(any(s.b) and s.frac >= 0 for s in stages), "stages with a gain"
    yield "prefilter", is_stable(fixed.prefilter), "stable stages"
    yield "scales", all(len(s.b) == 1 and not s.a for s in fixed.scales), "plain factors"

    working, whole = fixed.working, fixed.coefficients
    is_top = working.bits - working.frac == whole.bits - whole.frac and working.bits <= whole.bits
    yield "working", is_top and working.signed and working.frac >= 0, f"the top bits of {whole}"
    yield "working", 2 <= working.bits <= 28 and fixed.estimate_shift <= 28, "2 to 28 bits"
    yield "fine_bits", fixed.accumulator.bits <= (working.bits if is_rls else 32), "fewer"
    yield "energy_shift", is_rls or not fixed.energy_shift, "0 for NLMS"
    yield "residual_output", is_rls or not fixed.residual_output, "false for NLMS"

    widest = max(values.bits for values in (desired_range(fixed), *regressor_ranges(fixed)))
    yield "signal_bits", widest < fixed.signal_bits, f"more than {widest}"
    sums = (sum_range(fixed), squares_range(fixed), energy_range(fixed))
    yield "energy_shift", max(values.bits for values in sums) <= 64, "sums that fit 64 bits"
    least = 1 << max(-fixed.weight_bias, -fixed.coupling_bias, 0)
    yield "energy_floor", fixed.energy_floor >= least, f"at least {least}"
