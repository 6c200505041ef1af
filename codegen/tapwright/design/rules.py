"""What each FIR design method can honour. Anything else is refused with the remedy."""

import math
from itertools import pairwise

import numpy as np

from tapwright.base.errors import InputError
from tapwright.base.limits import MAX_DEGREE, MAX_TAPS
from tapwright.design.amplitude import constrained_powers
from tapwright.design.measure import (
    BANDLESS_METHODS,
    PASSBAND_KEYS,
    PULSE_METHODS,
    STOPBAND_KEYS,
    ideal_peak,
    includes_dc,
)
from tapwright.design.weights import MAX_SENSITIVITY
from tapwright.model.design import FirDesign, quarter_turns
from tapwright.model.spec import DIFFERENTIATOR_METHODS, FIR_METHODS, BandSpec, Method, Requirements

_WEIGHTED_METHODS = (
    Method.LEAST_SQUARES,
    Method.RELATIVE_LEAST_SQUARES,
    Method.EIGENFILTER,
    Method.MINIMAX,
)

# The keys that only some methods take.
METHODS_BY_KEY = {
    "stopband_weight": _WEIGHTED_METHODS,
    "sensitivity": _WEIGHTED_METHODS,
    "reference_frequency": (Method.EIGENFILTER,),
    "degree": (Method.SAVITZKY_GOLAY,),
    "window": (Method.FOURIER, Method.WINDOW),
    "rolloff": PULSE_METHODS,
    "samples_per_symbol": PULSE_METHODS,
    "compensate": (Method.MINIMAX, Method.LEAST_SQUARES),
}

# In cycles per sample: narrower bands and gaps are lost in the rounding of their edges.
_LEAST_WIDTH = 1e-9
_LEAST_GAIN = 1e-60
_DEEPEST_DROOP_DB = 40


def methods_for(order: int) -> tuple[Method, ...]:
    return DIFFERENTIATOR_METHODS if order else FIR_METHODS


def check_spec(spec: BandSpec, require: Requirements) -> None:
    """Refuse what no length of filter could put right."""
    _check_keys(spec)
    _check_bands(spec)
    _check_weights(spec)
    _check_shape(spec)
    _check_degrees(spec)
    _check_exactness(spec)
    _check_reference(spec)
    check_compensation(spec)
    for bands, keys in _bands_and_limits(require):
        if keys and not getattr(spec, bands):
            raise InputError(
                f"require.{keys[0]}: it is measured on filter.{bands}, and there are none; "
                "add them, or remove this limit"
            )


def check_bands_are_used(spec: BandSpec, require: Requirements) -> None:
    """To a method that designs without them, bands are only where `[require]` is measured."""
    if spec.method not in BANDLESS_METHODS:
        return
    for bands, keys in _bands_and_limits(require):
        if getattr(spec, bands) and not keys:
            limit = PASSBAND_KEYS[0] if bands == "passbands" else STOPBAND_KEYS[0]
            raise InputError(
                f'filter.{bands}: "{spec.method}" does not design to bands; remove them, use '
                f'"minimax" or "least-squares", or set require.{limit} to have them checked'
            )


def _bands_and_limits(require: Requirements) -> list[tuple[str, list[str]]]:
    return [
        (bands, [key for key in keys if key in require.given()])
        for bands, keys in (("passbands", PASSBAND_KEYS), ("stopbands", STOPBAND_KEYS))
    ]


def _listed(methods: tuple[Method, ...]) -> str:
    return ", ".join(f'"{method}"' for method in methods)


def _check_keys(spec: BandSpec) -> None:
    methods = methods_for(spec.order)
    if spec.method not in methods:
        kind = "a differentiator" if spec.order else "a general FIR"
        raise InputError(
            f'filter.method: "{spec.method}" cannot design {kind}; use one of {_listed(methods)}'
        )
    for key, takers in METHODS_BY_KEY.items():
        if getattr(spec, key) is not None and spec.method not in takers:
            others = _listed(tuple(method for method in takers if method in methods))
            raise InputError(
                f'filter.{key}: "{spec.method}" cannot honour it; remove it'
                + (f", or use a method that can: {others}" if others else "")
            )


def _check_bands(spec: BandSpec) -> None:
    for key in ("passbands", "stopbands"):
        for low, high in getattr(spec, key):
            if high - low < _LEAST_WIDTH:
                raise InputError(
                    f"filter.{key}: the band at {low:g} cycles per sample is only {high - low:g} "
                    f"wide; make it at least {_LEAST_WIDTH:g}"
                )
    if spec.passbands and ideal_peak(spec.order, spec.passbands) < _LEAST_GAIN:
        raise InputError(
            f"filter.passbands: the ideal gain of order {spec.order} stays below {_LEAST_GAIN:g} "
            "in them; widen them, or lower the sample rate"
        )
    if spec.method in BANDLESS_METHODS:
        return
    if not spec.passbands:
        remedy = ', or use "central", "maxflat" or "savitzky-golay"' if spec.order else ""
        raise InputError(
            f'filter.passbands: "{spec.method}" needs at least one; add passbands = [[low, high]]'
            + remedy
        )
    if spec.method is Method.WINDOW and not spec.stopbands:
        raise InputError(
            'filter.stopbands: "window" cuts off halfway between a passband and a stopband, and '
            "there is no stopband; add stopbands = [[low, high]]"
        )
    for below, above in pairwise(sorted(spec.passbands + spec.stopbands)):
        jumps = (below in spec.passbands) != (above in spec.passbands)
        if spec.method is Method.MINIMAX and jumps and above[0] - below[1] < _LEAST_WIDTH:
            raise InputError(
                f"filter.stopbands: a stopband meets a passband at {above[0]:g} cycles per sample, "
                'where no filter can follow both; leave a transition, or use "least-squares"'
            )


def _check_weights(spec: BandSpec) -> None:
    for key in ("stopband_weight", "sensitivity"):
        values = getattr(spec, key)
        if values is not None and not spec.stopbands:
            raise InputError(f"filter.{key}: there are no stopbands; add them, or remove this key")
        squared = key == "stopband_weight" and spec.method is not Method.MINIMAX
        most = MAX_SENSITIVITY**2 if squared else MAX_SENSITIVITY
        for value in values or ():
            if not 1 / most <= value <= most:
                raise InputError(
                    f"filter.{key}: double precision cannot balance bands by {value:g}; "
                    f"give {1 / most:g} to {most:g}"
                )


def _check_degrees(spec: BandSpec) -> None:
    for key in ("degree", "exact_degree"):
        degree = getattr(spec, key)
        if degree is not None and not 0 <= degree <= MAX_DEGREE:
            raise InputError(f"filter.{key}: expected 0 to {MAX_DEGREE}; got {degree}")
    if spec.method is Method.SAVITZKY_GOLAY:
        if spec.degree is None or spec.degree < spec.order:
            got = "none" if spec.degree is None else spec.degree
            raise InputError(
                f'filter.degree: "savitzky-golay" needs a polynomial of degree {spec.order} or '
                f"more for a derivative of order {spec.order}; got {got}, try {spec.order + 1}"
            )
        exact = constrained_powers(spec.order, spec.degree)[-1] + 1
        if (spec.exact_degree or 0) > exact:
            raise InputError(
                f"filter.exact_degree: a fit of degree {spec.degree} is exact up to degree "
                f"{exact}; got {spec.exact_degree}, so lower it or raise filter.degree"
            )


def _check_exactness(spec: BandSpec) -> None:
    if spec.exact_degree is None:
        return
    if spec.method is Method.HILBERT:
        raise InputError(
            "filter.exact_degree: a Hilbert transformer has an exact null at DC as it is; "
            "remove this key"
        )
    if spec.method is Method.MOVING_AVERAGE and spec.exact_degree > 1:
        raise InputError(
            f"filter.exact_degree: a moving average is exact up to degree 1; got "
            f'{spec.exact_degree}, so lower it or use "savitzky-golay"'
        )
    has_dc = spec.method in BANDLESS_METHODS or includes_dc(spec.passbands + spec.stopbands)
    if spec.order == 0 and not has_dc:
        raise InputError(
            "filter.exact_degree: it makes the gain at DC exactly 1 in a passband or 0 in a "
            "stopband, and DC is in neither; start a band at 0, or remove this key"
        )
    images = [k / spec.rate.up for k in range(1, spec.rate.up // 2 + 1)]
    if any(low <= image <= high for image in images for low, high in spec.passbands):
        raise InputError(
            f"filter.exact_degree: with rate.up = {spec.rate.up} it puts a null at each multiple "
            "of the input's rate, and a passband covers one; end it below, or remove this key"
        )
    if spec.method is Method.HALF_BAND and spec.rate.up > 2:
        raise InputError(
            f"filter.exact_degree: a half-band cannot keep a constant through rate.up = "
            f'{spec.rate.up}; use up = 2 or "minimax", or remove this key'
        )


def _check_shape(spec: BandSpec) -> None:
    """What a method of a set shape needs of the bands and of its own keys."""
    for key in ("rolloff", "samples_per_symbol") if spec.method in PULSE_METHODS else ():
        if getattr(spec, key) is None:
            raise InputError(
                f'filter.{key}: missing; "{spec.method}" needs both rolloff, such as 0.35, and '
                "samples_per_symbol"
            )
    if not 0 <= (spec.rolloff or 0) <= 1:
        raise InputError(f"filter.rolloff: expected a number from 0 to 1; got {spec.rolloff:g}")
    if spec.method in BANDLESS_METHODS and not spec.order and includes_dc(spec.stopbands):
        raise InputError(
            f'filter.stopbands: "{spec.method}" passes DC, and a stopband starts there; remove it'
        )
    if spec.method is Method.HILBERT and includes_dc(spec.passbands):
        raise InputError(
            "filter.passbands: a Hilbert transformer has a null at DC; start its passband above "
            "0, as in [[0.05, 0.45]] cycles per sample"
        )
    if spec.method is Method.HALF_BAND:
        lower, *_, upper = sorted(spec.passbands + spec.stopbands)
        is_split = lower[0] == 0 and lower[1] < 0.25 < upper[0] and upper[1] == 0.5
        if not (is_split and len(spec.passbands) == len(spec.stopbands) == 1):
            raise InputError(
                'filter.passbands: "half-band" takes one band from 0 and one up to Nyquist, with '
                "a quarter of the filter's rate between them, such as [[0, 0.2]] and [[0.3, 0.5]] "
                'cycles per sample; move the edges, or use "minimax"'
            )


def _check_reference(spec: BandSpec) -> None:
    reference = spec.reference_frequency
    if reference is None:
        return
    inside = any(low <= reference <= high for low, high in spec.passbands)
    if not inside or reference < _LEAST_WIDTH:
        raise InputError(
            "filter.reference_frequency: it must be in a passband and above 0; got "
            f"{reference:g} cycles per sample, or leave it out for the first passband's middle"
        )


def check_compensation(fir: BandSpec | FirDesign) -> None:
    """A manifest is held to this too."""
    if not ((cic := fir.compensate) and fir.passbands):
        return
    top = max(fir.passbands)[1]
    share = top * min(fir.rate.up, fir.rate.down) * cic.differential_delay
    least = 10 ** (-_DEEPEST_DROOP_DB / 20)
    if share >= 1 or cic.beside(fir.rate, np.array([2 * math.pi * top]))[0] < least:
        raise InputError(
            f"filter.compensate: the passbands reach {share:.0%} of the way to the CIC's first "
            f"null, and it droops by more than {_DEEPEST_DROOP_DB} dB in them; end them lower"
        )
    if (fir.exact_degree or 0) > 1:
        raise InputError(
            "filter.exact_degree: above 1 it keeps the gain flat at DC, where filter.compensate "
            "makes it rise; write 0 for an exact DC gain"
        )


def length_fault(spec: BandSpec, length: int) -> str | None:
    """Why the filter cannot have this length, as a message; None if it can."""
    least, reason = _least_length(spec)
    if length < least:
        better = least + _has_wrong_parity(spec, least)
        return f"filter.taps: {reason} needs at least {least} taps; got {length}, try {better}"
    if _has_wrong_parity(spec, length):
        parity = "an even" if length % 2 else "an odd"
        fir = _role(spec) + " that passes Nyquist" * (spec.method is not Method.HALF_BAND)
        return (
            f"filter.taps: {fir} needs {parity} length; "
            f"got {length}, try {length - 1 if length == MAX_TAPS else length + 1}"
        )
    return None


def _role(spec: BandSpec) -> str:
    roles = {Method.HALF_BAND: "a half-band", Method.HILBERT: "a Hilbert transformer"}
    plain = f"a derivative of order {spec.order}" if spec.order else "a filter"
    return roles.get(spec.method, plain)


def _has_wrong_parity(spec: BandSpec, length: int) -> bool:
    """Whether symmetry puts a zero at Nyquist, in a passband, or leaves a half-band no centre."""
    if (length + quarter_turns(spec.order, spec.method)) % 2:
        return False
    if spec.method is Method.HALF_BAND:
        return True
    if spec.method is Method.WINDOW:  # whose last band goes on to Nyquist
        return max(spec.passbands) > max(spec.stopbands)
    return any(high == 0.5 for _, high in spec.passbands)


def _least_length(spec: BandSpec) -> tuple[int, str]:
    """The fewest taps, and what asks for them."""
    least = {Method.HALF_BAND: 3, Method.HILBERT: 2}.get(spec.method, spec.order + 1)
    needs = [(least, _role(spec))]
    if spec.degree is not None:
        needs.append((spec.degree + 1, f"a fit of degree {spec.degree}"))
    degree = spec.exact_degree
    if degree is not None:
        # An eigenfilter spends one more free tap on its reference frequency.
        free = len(constrained_powers(spec.order, degree)) + (spec.method is Method.EIGENFILTER)
        least = 2 * free - 1 + spec.order % 2
        if spec.method is Method.HALF_BAND:
            least = 4 * free - 1
        else:  # nulls at the images of DC take a tap each, and a stopped DC must leave one free
            least += spec.rate.up - 1 + 2 * (not spec.order and includes_dc(spec.stopbands))
        needs.append((least, f"exact_degree = {degree}"))
    return max(needs, key=lambda need: need[0])
