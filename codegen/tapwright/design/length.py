"""`taps = "auto"`: the search for the shortest filter that meets `[require]`."""

import math
import warnings
from bisect import bisect_left
from collections.abc import Callable, Container
from dataclasses import dataclass, field, replace

from tapwright.base.errors import CheckError, InputError, TapwrightWarning, progress
from tapwright.base.limits import MAX_TAPS
from tapwright.design.measure import (
    EQUIRIPPLE_METHODS,
    PASSBAND_KEYS,
    STOPBAND_KEYS,
    USELESS_ERROR,
    check_bands,
    gaps,
    ideal_peak,
    measure,
)
from tapwright.design.rules import length_fault
from tapwright.model.design import FirDesign, quarter_turns
from tapwright.model.spec import BandSpec, Method, Requirements
from tapwright.model.verdict import Verdict

# Only an equiripple design improves steadily with length. For the others every length is tried up
# to here; beyond, bisection is followed by a walk downward until so many in a row have missed.
_SCANNED = 256
_PATIENCE = 24
_SCANNED_MINIMAX = 32
_PATIENCE_MINIMAX = 2
_SLOW_LENGTH = 512

# With this many ripples across each transition, a doubling that gains less than this has met a
# floor: the window's side lobes, or double precision.
_RESOLVED_RIPPLES = 20
_LEAST_GAIN = 1.2

_ALL_KEYS = {*PASSBAND_KEYS, *STOPBAND_KEYS}
# More taps help a polynomial method on one side, and hurt it on the other.
_HURT_KEYS = {
    Method.MOVING_AVERAGE: set(PASSBAND_KEYS),
    Method.CENTRAL: set(STOPBAND_KEYS),
    Method.MAXFLAT: set(PASSBAND_KEYS),
    Method.SAVITZKY_GOLAY: set(PASSBAND_KEYS),
}


@dataclass
class _Trials:
    """The lengths tried so far, and how each did."""

    spec: BandSpec
    require: Requirements
    make: Callable[[int], FirDesign]
    results: dict[int, tuple[Verdict, ...]] = field(default_factory=dict)
    refusals: dict[int, InputError] = field(default_factory=dict)

    def excess(self, length: int, keys: Container[str] = _ALL_KEYS) -> float:
        """The worst error over its limit; infinite if the method fails at this length."""
        if length not in self.results and length not in self.refusals:
            self._try(length)
        if length in self.refusals:
            return math.inf
        return max((v.excess for v in self.results[length] if v.key in keys), default=0.0)

    def _try(self, length: int) -> None:
        if length >= _SLOW_LENGTH:
            progress(f"{self.spec.method}: trying {length} taps")
        try:
            with warnings.catch_warnings(action="ignore", category=TapwrightWarning):
                self.results[length] = check_bands(measure(self.make(length)), self.require)
        except InputError as error:
            self.refusals[length] = error

    def helped_excess(self, length: int) -> float:
        """The same, of the limits that more taps help to meet."""
        return self.excess(length, _ALL_KEYS - _HURT_KEYS.get(self.spec.method, set()))

    def too_long(self, length: int) -> bool:
        """Whether it misses a limit that more taps would miss by more."""
        hurt = _HURT_KEYS.get(self.spec.method)
        return hurt is not None and self.excess(length, hurt) > 1

    def failure(self) -> InputError | CheckError:
        if not self.results:
            return next(iter(self.refusals.values()))
        closest = min(self.results, key=self.excess)
        worst = max(self.results[closest], key=lambda verdict: verdict.excess)
        value = math.inf if worst.value is None else worst.value
        remedy = "" if self.spec.method in EQUIRIPPLE_METHODS else 'use "minimax", '
        return CheckError(
            f'filter.taps: "{self.spec.method}" meets [require] at no length up to '
            f"{max(self.results)}; the closest, {closest} taps, has {worst.key} = "
            f"{value:.3g} against {worst.limit:g}; {remedy}widen the transitions or relax "
            "the limits"
        )


def shortest_length(
    spec: BandSpec, require: Requirements, make: Callable[[int], FirDesign], shortest: int
) -> int:
    """The least length, from `shortest` up, at which `make(length)` meets the limits."""
    if not require.given().keys() & _ALL_KEYS:
        raise InputError(
            'filter.taps: "auto" needs a limit to meet; set require.passband_error or '
            "require.stopband_gain, or give a length"
        )
    lengths = usable_lengths(spec, shortest)
    if not lengths:
        raise InputError(
            f"filter.taps: [require] needs more than the limit of {MAX_TAPS} taps; "
            "widen the transitions or relax the limits"
        )
    trials = _Trials(spec, _with_level(spec, require), make)
    steady = spec.method in EQUIRIPPLE_METHODS
    scanned = max(bisect_left(lengths, _SCANNED_MINIMAX if steady else _SCANNED), 2)
    overshoots = 0
    for length in lengths[:scanned]:
        if trials.excess(length) <= 1:
            return length
        overshoots = overshoots + 1 if trials.too_long(length) else 0
        if overshoots == _PATIENCE:
            raise trials.failure()

    found = _bisect_parities(trials, lengths[scanned:])
    if found is None:
        raise trials.failure()
    best, patience = None, _PATIENCE_MINIMAX if steady else _PATIENCE
    for length in reversed(lengths[: lengths.index(found) + 1]):
        if length < (best or found) - patience:
            break
        if trials.excess(length) <= 1:
            best = length
    if best is None:
        raise trials.failure()
    return best


def usable_lengths(spec: BandSpec, shortest: int) -> list[int]:
    """From `shortest` up. A half-band's other lengths only add zeros at the ends."""
    lengths = [n for n in range(shortest, MAX_TAPS + 1) if length_fault(spec, n) is None]
    return [n for n in lengths if n % 4 == 3 or spec.method is not Method.HALF_BAND]


def meets_limits(spec: BandSpec, require: Requirements, design: FirDesign) -> bool:
    """Whether a design is good enough for an automatic length."""
    return all(v.met for v in check_bands(measure(design), _with_level(spec, require)))


def _with_level(spec: BandSpec, require: Requirements) -> Requirements:
    """A limit on the passbands' level too: one tiny tap has no ripple, and any attenuation."""
    if not spec.passbands or require.passband_error or require.relative_error:
        return require
    if require.passband_ripple_db:
        # As far from the ideal as a ripple that includes the ideal can reach.
        reach = math.pow(10, min(require.passband_ripple_db / 20, 1)) - 1
        return replace(require, relative_error=min(reach, USELESS_ERROR))
    return replace(require, passband_error=USELESS_ERROR * ideal_peak(spec.order, spec.passbands))


def _bisect_parities(trials: _Trials, lengths: list[int]) -> int | None:
    """Odd and even lengths improve separately. Those with no zero at Nyquist can always serve."""
    spec = trials.spec
    order = quarter_turns(spec.order, spec.method)
    sure = [n for n in lengths if (n + order) % 2]
    enough = _grow(trials, sure)
    if enough is None:
        return None
    found = _descend(trials, [n for n in sure if n <= enough], stride=len(sure))
    others = [n for n in lengths if (n + order) % 2 == 0 and n < found]
    if others and trials.helped_excess(others[-1]) <= 1:
        return _descend(trials, others, stride=1)
    return found


def _grow(trials: _Trials, lengths: list[int]) -> int | None:
    """Double the length until it is enough. None if that stops helping, or the lengths run out."""
    spec = trials.spec
    widths = [high - low for low, high in gaps(spec.passbands + spec.stopbands)]
    index, previous = 0, math.inf
    while index < len(lengths):
        length = lengths[index]
        excess = trials.helped_excess(length)
        if excess <= 1:
            return length
        resolved = length * min(widths, default=0) > _RESOLVED_RIPPLES
        if (resolved and excess * _LEAST_GAIN >= previous) or length == lengths[-1]:
            break
        index, previous = min(bisect_left(lengths, 2 * length), len(lengths) - 1), excess
    return None


def _descend(trials: _Trials, lengths: list[int], stride: int) -> int:
    """The first length that is enough, given that the last one is: by ever longer strides down."""
    missed = [
        i for i, n in enumerate(lengths) if n in trials.results and trials.helped_excess(n) > 1
    ]
    low, high = max(missed, default=-1), len(lengths) - 1
    while high - low > 1:
        probe = max(high - stride, (low + high) // 2)
        if trials.helped_excess(lengths[probe]) <= 1:
            high, stride = probe, 2 * stride
        else:
            low = probe
    return lengths[high]
