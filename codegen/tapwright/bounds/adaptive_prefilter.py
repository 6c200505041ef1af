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
from tapwright.bounds.cascade import cascade_gains
from tapwright.design.biquads import split_into_sections
from tapwright.design.recursion import respond
from tapwright.model.fixed import Stage, stage_cascade
from tapwright.model.spec import TransferFunction

_COEFFICIENT_BITS = 28  # a few products with 32-bit signals still sum in 64 bits
_LARGEST_GAIN = 2.0**20
_TIME_CONSTANTS = 25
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
    rows = split_into_sections(b.tolist(), a.tolist())
    sections: list[_Section] = []
    gain = 1.0
    for row in rows[:-1]:
        norm = np.abs(_impulse_response([*sections, (row[:3], row[3:])])).sum()
        sections.append((row[:3] / norm, row[3:]))
        gain *= norm
    return [*sections, (rows[-1, :3] * gain, rows[-1, 3:])]


def _as_floats(stage: Stage) -> _Section:
    step = 2.0**-stage.frac
    return np.array(stage.b) * step, np.array([1 << stage.frac, *stage.a]) * step


def _radius(sections: Sequence[_Section]) -> float:
    return max(float(np.abs(np.roots(a)).max(initial=0.0)) for _, a in sections)


def _impulse_response(sections: Sequence[_Section], length: int | None = None) -> Floats:
    """To `length` samples, or until it has died out."""
    length = length or sum(len(b) for b, _ in sections) + math.ceil(
        (_TIME_CONSTANTS + sum(len(a) for _, a in sections)) / (1 - _radius(sections))
    )
    response = np.zeros(length)
    response[0] = 1.0
    for b, a in sections:
        response = respond(b, a, response)
    return response


@lru_cache(maxsize=32)
def stage_gains(stages: tuple[Stage, ...]) -> tuple[tuple[float, float], ...]:
    """For each stage's output, bounds on its gain from the input and on its rounding error."""
    if not stages:
        return ()
    blocks = stage_cascade({f"stage{k}": stage for k, stage in enumerate(stages)}).blocks
    gains = cascade_gains(blocks)
    # Only a stage's output is rounded, by less than 1.
    return tuple(
        (gains.from_input[block.output].norm, sum(errors[x.output].norm for x in blocks[: k + 1]))
        for k, (block, errors) in enumerate(zip(blocks, gains.from_errors, strict=True))
    )


def stage_ranges(stages: tuple[Stage, ...], x: Interval) -> tuple[Interval, ...]:
    """The range of each stage's output, for every input within `x`."""
    peaks = (math.floor(gain * x.magnitude + error) for gain, error in stage_gains(stages))
    return tuple(Interval(-peak, peak) for peak in peaks)
