"""An adaptive filter in Python integers: the regressors, the estimate, then the update."""

from operator import mul

import numpy as np

from tapwright.base.arrays import Codes
from tapwright.base.errors import InputError
from tapwright.base.formats import Overflow
from tapwright.model.fixed import FixedAdaptive, stage_cascade
from tapwright.model.linear import Formats
from tapwright.model.spec import Algorithm
from tapwright.reference.adaptive_update import Nlms, Rls, scale
from tapwright.reference.cascade import CascadeReference
from tapwright.reference.laguerre import step_ladder
from tapwright.reference.requantize import requantize


class AdaptiveReference:
    """Set `adapt` to False to freeze the weights, and all that they are derived from."""

    def __init__(self, fixed: FixedAdaptive) -> None:
        self.adapt = True
        self.states = [[0] * ladder.sections for ladder in fixed.ladders]
        self.update = Rls(fixed) if fixed.algorithm is Algorithm.RLS else Nlms(fixed)
        self._fixed = fixed
        self._prefilter = [CascadeReference(stage_cascade({"y": x})) for x in fixed.prefilter]
        self._scales = [CascadeReference(stage_cascade({"y": x})) for x in fixed.scales]

    @property
    def weights(self) -> Codes:
        """Codes in the format `coefficients`, for the orthonormal basis."""
        unused_bits = self._fixed.coefficients.frac - self._fixed.working.frac
        return np.array(self.update.weights, dtype=np.int64) << unused_bits

    def process(self, x: Codes, d: Codes | None = None) -> Codes:
        if d is None or len(d) != len(x):
            raise InputError(
                f"an adaptive filter needs one desired value for each of the {len(x)} inputs; "
                f"got {'none' if d is None else len(d)}"
            )
        fixed = self._fixed
        return requantize(
            self.sums(x, d), fixed.shift, fixed.output, fixed.rounding, fixed.overflow
        )

    def sums(self, x: Codes, d: Codes) -> Codes:
        """Advance, and give the sums before requantization."""
        fixed, totals = self._fixed, []
        for sample, desired in zip(x.tolist(), d.tolist(), strict=True):
            u = self._regressors(sample)
            total = sum(map(mul, self.update.weights, u))
            if self.adapt:
                target = scale(desired, fixed.signal_gain - fixed.desired_shift)
                total = self.update.step(u, target, total)
            totals.append(total)
        return np.array(totals, dtype=np.int64)

    def _regressors(self, x: int) -> list[int]:
        fixed = self._fixed
        x = scale(x, fixed.guard_bits)
        for section in self._prefilter:
            x = section.step(x)
        self.states = [
            step_ladder(ladder, states, section.step(x))
            for ladder, states, section in zip(
                fixed.ladders, self.states, self._scales, strict=True
            )
        ]
        return [state >> fixed.state_shift for states in self.states for state in states]


def error_codes(fixed: Formats, d: Codes, y: Codes) -> Codes:
    """e = d - y, rounded like y where the input is the finer, and always saturated."""
    shift = max(fixed.input.frac - fixed.output.frac, 0)
    gained = max(fixed.output.frac - fixed.input.frac, 0)
    exact = (d.astype(object) << gained) - (y.astype(object) << shift)
    return requantize(exact, shift, fixed.output, fixed.rounding, Overflow.SATURATE)
