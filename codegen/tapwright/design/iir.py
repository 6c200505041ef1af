"""IIR filters, designed by SciPy or taken as given."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, cast

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.errors import CheckError, InputError, warn
from tapwright.base.limits import MAX_IIR_SECTIONS
from tapwright.design.biquads import as_biquads, split_into_sections
from tapwright.model.design import IirDesign
from tapwright.model.spec import Band, IirMethod, IirSpec, Requirements, Shape, TransferFunction

_SCIPY = {
    IirMethod.BUTTERWORTH: ("butter", "buttord"),
    IirMethod.CHEBYSHEV1: ("cheby1", "cheb1ord"),
    IirMethod.CHEBYSHEV2: ("cheby2", "cheb2ord"),
    IirMethod.ELLIPTIC: ("ellip", "ellipord"),
    IirMethod.BESSEL: ("bessel_mag", ""),
}
_HAS_RIPPLE = (IirMethod.CHEBYSHEV1, IirMethod.ELLIPTIC)
_HAS_FLOOR = (IirMethod.CHEBYSHEV2, IirMethod.ELLIPTIC)
# A design keeps this far inside its limits, in dB of error, so that quantization has room. One of
# the least order takes as much as that order has to spare, up to the second figure.
_MARGIN_DB, _MOST_MARGIN_DB = 0.1, 2.0
_HIGHEST_BESSEL = 12  # beyond this its response is all but Gaussian, and gains no steepness


def design_iir(spec: IirSpec, require: Requirements) -> IirDesign:
    bands: dict[str, Any] = {"passbands": spec.passbands, "stopbands": spec.stopbands}
    if isinstance(spec.given, TransferFunction):
        sos = as_biquads(split_into_sections(spec.given.b, spec.given.a), "filter.a")
        return _checked_against(IirDesign(sos=sos, **bands), spec.given)
    if spec.given:
        return IirDesign(sos=as_biquads(spec.given, "filter.sos"), **bands)
    assert spec.method
    if spec.method is IirMethod.NOTCH:
        from scipy.signal import iirnotch

        frequency, bandwidth = spec.cutoff
        rows = np.concatenate(iirnotch(frequency, frequency / bandwidth, fs=1))[None]
        return IirDesign(sos=as_biquads(rows, "filter.bandwidth"), family=spec.method, **bands)
    limits = _limits(spec, require)
    if spec.order is None:
        return _least_order(spec, limits)
    design = _designed(spec, spec.order, np.array(spec.cutoff), _tightened(limits, _MARGIN_DB))
    return design if design.passbands or design.stopbands else _with_own_bands(design, spec, limits)


def _checked_against(design: IirDesign, given: TransferFunction) -> IirDesign:
    """The roots of a long denominator can be lost in its own rounding."""
    powers = np.exp(-1j * design.grid())
    size = np.abs(np.polynomial.polynomial.polyval(powers, given.a)).min()
    if (doubt := np.finfo(float).eps * np.abs(given.a).sum() / size) > 1e-3:
        warn(
            f"filter.a: its poles are so close together that floating point's last digit moves the "
            f"response by up to {min(doubt, 1):.1%}; give the filter as sections, in filter.sos"
        )
    return design


def _limits(spec: IirSpec, require: Requirements) -> tuple[float, float]:
    """The passband's ripple and the stopband's attenuation in dB; NaN where it is not needed."""
    errors = [each for each in (require.passband_error, require.relative_error) if each]
    ripples = [-20 * math.log10(1 - each) for each in errors if each < 1]
    ripples += filter(None, [require.passband_ripple_db])
    floors = [-20 * math.log10(require.stopband_gain)] if require.stopband_gain else []
    floors += filter(None, [require.stopband_attenuation_db])
    for found, key, methods in (
        (ripples, "passband_ripple_db", _HAS_RIPPLE),
        (floors, "stopband_attenuation_db", _HAS_FLOOR),
    ):
        if not found and (spec.order is None or spec.method in methods):
            what = "the least order" if spec.order is None else f'the method "{spec.method}"'
            raise InputError(f"require.{key}: missing; {what} is designed to it")
    ripple, floor = min(ripples, default=math.nan), max(floors, default=math.nan)
    if floor <= ripple or floor <= 0:
        raise InputError("require: the stopband must be lower than the passband's ripple reaches")
    return ripple, floor


def _tightened(limits: tuple[float, float], margin_db: float) -> tuple[float, float]:
    return limits[0] * 10 ** (-margin_db / 20), limits[1] + margin_db


def _designed(spec: IirSpec, order: int, edges: Floats, limits: tuple[float, float]) -> IirDesign:
    from scipy.signal import iirfilter

    assert spec.method and spec.shape
    if (count := -(-order * np.size(edges) // 2)) > MAX_IIR_SECTIONS:
        raise InputError(
            f"filter: order {order} takes {count} sections, and the limit is {MAX_IIR_SECTIONS}; "
            'widen the transition, or try method = "elliptic"'
        )
    rows = cast(Any, iirfilter)(
        order,
        np.squeeze(edges),
        rp=limits[0] if spec.method in _HAS_RIPPLE else None,
        rs=limits[1] if spec.method in _HAS_FLOOR else None,
        btype=str(spec.shape),
        ftype=_SCIPY[spec.method][0],
        output="sos",
        fs=1,
    )
    sos = as_biquads(rows, "filter")
    return IirDesign(
        sos=sos, family=spec.method, passbands=spec.passbands, stopbands=spec.stopbands
    )


def _with_own_bands(design: IirDesign, spec: IirSpec, limits: tuple[float, float]) -> IirDesign:
    """The bands in which an equiripple design is to keep the limits that it was designed to."""
    assert spec.shape
    edges = [0.0, *spec.cutoff, 0.5]
    stretches = list(pairwise(edges))
    passes_dc = spec.shape in (Shape.LOWPASS, Shape.BANDSTOP)
    passing, stopping = stretches[not passes_dc :: 2], stretches[passes_dc::2]
    if spec.method is IirMethod.ELLIPTIC:
        # Its cut-off is the passband's edge, and the stopband begins where the order puts it.
        w = design.grid()
        deep = w[np.abs(design.response(w)) < 10 ** (-(limits[1] + _MARGIN_DB) / 20)] / (2 * np.pi)
        inside = [deep[(low <= deep) & (deep <= high)].tolist() for low, high in stopping]
        stopping = [
            (low and min(found), high if high == 0.5 else max(found))
            for (low, high), found in zip(stopping, inside, strict=True)
            if len(found) > 1
        ]
    return replace(
        design,
        passbands=tuple(passing) if spec.method in _HAS_RIPPLE else (),
        stopbands=tuple(stopping) if spec.method in _HAS_FLOOR else (),
    )


def _inner_edges(bands: tuple[Band, ...], others: tuple[Band, ...]) -> Floats:
    """The edges of these bands that face a transition."""
    lowest, highest = min(bands + others), max(bands + others)
    lows = [band[0] for band in bands if band != lowest]
    return np.array(sorted([*lows, *(band[1] for band in bands if band != highest)]))


def _least_order(spec: IirSpec, limits: tuple[float, float]) -> IirDesign:
    import scipy.signal

    passing = _inner_edges(spec.passbands, spec.stopbands)
    stopping = _inner_edges(spec.stopbands, spec.passbands)
    if set(passing) & set(stopping):
        raise InputError(
            "filter.stopbands: one touches a passband; leave a transition between them"
        )
    if spec.method is IirMethod.BESSEL:
        return _least_bessel(spec, passing, stopping, _tightened(limits, _MARGIN_DB))
    assert spec.method
    select: Callable[..., tuple[int, Floats]] = getattr(scipy.signal, _SCIPY[spec.method][1])
    least = None
    for margin in [0.0, *np.geomspace(_MARGIN_DB / 100, _MOST_MARGIN_DB, 16)]:
        tighter = _tightened(limits, margin)
        order, edges = select(np.squeeze(passing), np.squeeze(stopping), *tighter, fs=1)
        if least and order > least[0]:
            break
        least = int(order), np.asarray(edges), tighter
    assert least
    return _designed(spec, *least)


def _least_bessel(
    spec: IirSpec, passing: Floats, stopping: Floats, limits: tuple[float, float]
) -> IirDesign:
    """SciPy has no rule for this one, so each order is stretched until its passband just fits."""
    from scipy.optimize import brentq
    from scipy.signal import besselap

    warped = np.tan(np.pi * passing)
    for order in range(1, _HIGHEST_BESSEL + 1):
        _, poles, gain = besselap(order, norm="mag")

        def excess_db(w: float, poles: Any = poles, gain: Any = gain) -> float:
            return float(20 * np.log10(np.abs(1j * w - poles).prod() / gain)) - limits[0]

        edge = brentq(excess_db, 1e-9, 1e21)
        stretch = 1 / edge if spec.shape in (Shape.LOWPASS, Shape.BANDPASS) else edge
        cutoff = warped * stretch
        if len(warped) == 2:
            half = (warped[1] - warped[0]) * stretch / 2
            cutoff = math.sqrt(half**2 + warped.prod()) + np.array([-half, half])
        design = _designed(spec, order, np.arctan(cutoff) / np.pi, limits)
        if np.abs(design.response(2 * np.pi * stopping)).max() <= 10 ** (-limits[1] / 20):
            return design
    raise CheckError(
        "require: no Bessel filter falls that steeply, whatever its order; widen the transition, "
        'allow more loss in the passband, or try method = "butterworth"'
    )
