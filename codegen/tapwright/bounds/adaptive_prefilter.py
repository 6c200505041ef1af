"""An adaptive filter's prefilter as a cascade of integer stages, and their proved ranges."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.codes import place_point, round_to_codes
from tapwright.base.errors import InputError, warn
from tapwright.base.interval import Interval
from tapwright.base.limits import MAX_POLE
from tapwright.design.recursion import respond, second_order_sections
from tapwright.model.fixed import Stage
from tapwright.model.spec import TransferFunction

_COEFFICIENT_BITS = 28  # a few products with 32-bit signals still sum in 64 bits
_LARGEST_GAIN = 2.0**20
# Added to each l1 norm, and as a share of it: for the response's tail, and for float64 rounding.
_MARGIN = 1e-6
_NOTICEABLE_ERROR = 0.01

_Section = tuple[Floats, Floats]


def quantize_stage(b: Floats, a: Floats, bits: int) -> Stage:
    """b(z) / a(z), where a[0] is 1, with codes in lowest terms."""
    b, a = np.trim_zeros(b, "b"), np.trim_zeros(a, "b")[1:]
    fmt = place_point([*b, *a], bits)
    codes = round_to_codes([*b, *a], fmt).tolist()
    common = math.gcd(*codes, 1 << fmt.frac)
    codes = [code // common for code in codes]
    frac = fmt.frac - (common.bit_length() - 1)
    return Stage(b=tuple(codes[: len(b)]), a=tuple(codes[len(b) :]), frac=frac)


def quantize_prefilter(prefilter: TransferFunction | None) -> tuple[Stage, ...]:
    if prefilter is None:
        return ()
    whole = np.array(prefilter.b), np.array(prefilter.a)
    if (radius := _radius([whole])) > MAX_POLE * (1 + 1e-9):
        raise InputError(
            f"filter.prefilter: a pole has the radius {radius:.8g}, and the limit is {MAX_POLE}; "
            "move it inward"
        )
    wanted = _impulse_response([whole])
    if not 1 / _LARGEST_GAIN <= (gain := float(np.abs(wanted).sum())) <= _LARGEST_GAIN:
        raise InputError(
            f"filter.prefilter: its gain is about {gain:.3g}; scale b so that the gain is near 1"
        )
    stages = tuple(quantize_stage(b, a, _COEFFICIENT_BITS) for b, a in _split(*whole))
    if not is_stable(stages):
        raise InputError(
            "filter.prefilter: its poles are too near the unit circle to stay stable in "
            f"{_COEFFICIENT_BITS} bits; move them inward"
        )
    realized = [_as_floats(stage) for stage in stages]
    error = np.linalg.norm(_impulse_response(realized, len(wanted)) - wanted)
    if (share := error / np.linalg.norm(wanted)) > _NOTICEABLE_ERROR:
        warn(
            f"filter.prefilter: in {_COEFFICIENT_BITS} bits its impulse response is off by "
            f"{share:.1%}; a wider band or a lower order would be closer"
        )
    return stages


def is_stable(stages: Sequence[Stage]) -> bool:
    """Quantization may carry a pole at the limit a little past it."""
    return all(_radius([_as_floats(stage)]) <= (1 + MAX_POLE) / 2 for stage in stages)


def _split(b: Floats, a: Floats) -> list[_Section]:
    """Second-order sections, each scaled so that the cascade so far has an l1 norm of 1."""
    if len(np.trim_zeros(a, "b")) <= 3:
        return [(b, a)]
    # SciPy drops leading zeros, and takes tiny coefficients for zeros.
    undelayed = np.trim_zeros(b, "f")
    rows = second_order_sections(undelayed / undelayed[0], a)
    sections: list[_Section] = []
    gain = undelayed[0]
    for row in rows[:-1]:
        norm = np.abs(_impulse_response([*sections, (row[:3], row[3:])])).sum()
        sections.append((row[:3] / norm, row[3:]))
        gain *= norm
    delay = np.zeros(len(b) - len(undelayed))
    return [*sections, (np.append(delay, rows[-1, :3] * gain), rows[-1, 3:])]


def _as_floats(stage: Stage) -> _Section:
    step = 2.0**-stage.frac
    return np.array(stage.b) * step, np.array([1 << stage.frac, *stage.a]) * step


def _radius(sections: Sequence[_Section]) -> float:
    return max(float(np.abs(np.roots(a)).max(initial=0.0)) for _, a in sections)


def _impulse_response(sections: Sequence[_Section], length: int | None = None) -> Floats:
    """To `length` samples, or until the magnitudes of all the rest sum to less than `_MARGIN`."""
    if length is None:
        length = sum(len(b) for b, _ in sections)
        if order := sum(len(a) - 1 for _, a in sections):
            # Cauchy's estimate on the circle of radius r, halfway between the poles and 1.
            radius = _radius(sections)
            r = (1 + radius) / 2
            log_peak = sum(math.log1p(np.abs(b).sum()) for b, _ in sections)
            log_peak -= order * math.log(1 - radius / r)
            length += math.ceil((math.log(_MARGIN * (1 - r)) - log_peak) / math.log(r))
    response = np.zeros(length)
    response[0] = 1.0
    for b, a in sections:
        response = respond(b, a, response)
    return response


def _norm(sections: Sequence[_Section]) -> float:
    return (float(np.abs(_impulse_response(sections)).sum()) + _MARGIN) * (1 + _MARGIN)


@lru_cache(maxsize=32)
def stage_gains(stages: tuple[Stage, ...]) -> tuple[tuple[float, float], ...]:
    """For each stage's output, bounds on its gain from the input and on its rounding error."""
    sections = [_as_floats(stage) for stage in stages]
    gains = []
    for end in range(1, len(stages) + 1):
        # A stage's error, below 1, enters ahead of its own feedback.
        paths = ([(np.ones(1), sections[k][1]), *sections[k + 1 : end]] for k in range(end))
        gains.append((_norm(sections[:end]), sum(map(_norm, paths))))
    return tuple(gains)


def stage_ranges(stages: tuple[Stage, ...], x: Interval) -> tuple[Interval, ...]:
    """The range of each stage's output, for every input within `x`."""
    peaks = (math.floor(gain * x.magnitude + error) for gain, error in stage_gains(stages))
    return tuple(Interval(-peak, peak) for peak in peaks)
