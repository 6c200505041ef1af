"""The adaptive Laguerre filter in floating point: exponentially weighted RLS, and NLMS."""

from collections.abc import Iterable
from dataclasses import fields

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from tapwright.base.arrays import Floats
from tapwright.base.errors import InputError
from tapwright.base.limits import MAX_NLMS_WEIGHTS, MAX_RLS_WEIGHTS
from tapwright.design.ladder import FloatLadder, memory
from tapwright.design.recursion import advance
from tapwright.model.design import AdaptiveDesign
from tapwright.model.spec import AdaptiveSpec, Algorithm

# The RMS level of a regressor, in steps of the signal, at which adaptation is half as fast. NLMS
# has no memory of louder times, so it needs the higher one to keep its weights as a signal fades.
QUIET_LEVEL = {Algorithm.RLS: 0.25, Algorithm.NLMS: 8.0}
# Keeps the correlation matrix positive definite in double precision, as a share of its trace.
_LOADING = 1e-14
_MOST_TERMS = 200_000_000  # 64 sections with any pole have fewer


def design_adaptive(spec: AdaptiveSpec) -> AdaptiveDesign:
    count = sum(ladder.sections for ladder in spec.ladders)
    is_rls = spec.algorithm is Algorithm.RLS
    limit = MAX_RLS_WEIGHTS if is_rls else MAX_NLMS_WEIGHTS
    if count > limit:
        other = f', or algorithm = "nlms", which takes {MAX_NLMS_WEIGHTS}' if is_rls else ""
        raise InputError(
            f"filter.sections: {spec.algorithm.upper()} takes up to {limit} weights in all; "
            f"got {count}, try fewer{other}"
        )
    if not is_provable((ladder.pole, ladder.sections) for ladder in spec.ladders):
        raise InputError(
            f"filter.pole: {count} sections with poles so near 1 remember too many samples for "
            "their ranges to be proved; use fewer sections, or poles of at most 0.995"
        )
    return AdaptiveDesign(**{field.name: getattr(spec, field.name) for field in fields(spec)})


def is_provable(ladders: Iterable[tuple[float, int]]) -> bool:
    """Whether the impulse responses of these poles and sections can be summed in seconds."""
    return sum(sections * memory(pole, sections) for pole, sections in ladders) <= _MOST_TERMS


def adaptation_rate(design: AdaptiveDesign) -> float:
    """1 - forgetting for RLS, and the step for NLMS."""
    if design.algorithm is Algorithm.RLS:
        assert design.forgetting is not None
        return 1 - design.forgetting
    assert design.step is not None
    return design.step


class FloatAdaptive:
    """The filter on a stream: state carries from one call to the next.

    `resolution` is one step of the signal. It sets the level below which adaptation slows to a
    stop, so that silence cannot wind the gain up.
    """

    def __init__(self, design: AdaptiveDesign, resolution: float = 2.0**-15) -> None:
        count = sum(ladder.sections for ladder in design.ladders)
        self.weights: Floats = np.zeros(count)
        self._ladders = [FloatLadder(ladder.pole, ladder.sections) for ladder in design.ladders]
        prefilter = design.prefilter
        self._b, self._a = (prefilter.b, prefilter.a) if prefilter else ((1.0,), (1.0,))
        self._prefilter_state = np.zeros(max(len(self._b), len(self._a)) - 1)
        self._rate = adaptation_rate(design)
        self._quiet_power = (QUIET_LEVEL[design.algorithm] * resolution) ** 2
        self._gain = self._rls_gain if design.algorithm is Algorithm.RLS else self._nlms_gain
        self._correlation = np.zeros((count, count))
        self._identity = np.eye(count)

    def process(self, x: Floats, d: Floats, adapt: NDArray[np.bool_] | None = None) -> Floats:
        """The estimates of `d`, each from before its update. `adapt` is False where frozen."""
        y = np.empty(len(x))
        if len(x) == 0:
            return y
        shaped, self._prefilter_state = advance(self._b, self._a, x, self._prefilter_state)
        regressors = np.vstack([ladder.process(shaped) for ladder in self._ladders]).T
        for n, (u, desired) in enumerate(zip(regressors, d, strict=True)):
            y[n] = self.weights @ u
            if adapt is None or adapt[n]:
                self.weights = self.weights + self._gain(u) * (desired - y[n])
        return y

    def _rls_gain(self, u: Floats) -> Floats:
        """Solve with the correlation matrix: its inverse, the textbook's state, would wind up."""
        self._correlation *= 1 - self._rate
        self._correlation += u[:, None] * u
        floor = self._quiet_power / self._rate + _LOADING * self._correlation.trace()
        _, gain, failed = dposv(self._correlation + floor * self._identity, u)
        return np.zeros_like(u) if failed else np.asarray(gain, dtype=np.float64)

    def _nlms_gain(self, u: Floats) -> Floats:
        return u * (self._rate / (len(u) * self._quiet_power + float(u @ u)))
