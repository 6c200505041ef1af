"""Floating-point design of differentiators and general FIRs."""

from dataclasses import replace
from functools import partial

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.errors import InputError
from tapwright.design.amplitude import free_count
from tapwright.design.eigenfilter import eigenfilter
from tapwright.design.least_squares import least_squares
from tapwright.design.length import shortest_length
from tapwright.design.measure import includes_dc
from tapwright.design.minimax import minimax
from tapwright.design.polynomial import central, maxflat, savitzky_golay
from tapwright.design.rules import check_bands_are_used, check_spec, length_fault
from tapwright.design.shapes import half_band, hilbert, is_mirrored, pulse
from tapwright.design.weights import make_problem, sensitivity
from tapwright.design.windowed import fourier, made_exact, window_method
from tapwright.model.design import FirDesign
from tapwright.model.spec import BandSpec, Method, Requirements


def design_fir(spec: BandSpec, require: Requirements, *, shortest: int = 1) -> FirDesign:
    """Design the taps. With `taps = "auto"`, no length below `shortest` is considered."""
    check_spec(spec, require)
    check_bands_are_used(spec, require)
    return design_checked(spec, require, shortest=shortest)


def design_checked(spec: BandSpec, require: Requirements, *, shortest: int = 1) -> FirDesign:
    """The same, for a spec that has passed `check_spec`."""
    spec = _without_leak(spec, require)
    if spec.taps == "auto":
        length = shortest_length(spec, require, partial(_design, spec, require), shortest)
    elif fault := length_fault(spec, spec.taps):
        raise InputError(fault)
    else:
        length = spec.taps
    return _design(spec, require, length)


def _without_leak(spec: BandSpec, require: Requirements) -> BandSpec:
    """The gain over the ideal has a limit at DC only if polynomials below the order give zero."""
    limits_ratio = require.relative_error or require.passband_ripple_db
    if spec.order < 2 or not (limits_ratio and includes_dc(spec.passbands)):
        return spec
    return replace(spec, exact_degree=max(spec.exact_degree or 0, spec.order - 1))


def _design(spec: BandSpec, require: Requirements, length: int) -> FirDesign:
    taps = _taps(spec, require, length)
    if not (np.isfinite(taps).all() and taps.any()):
        raise InputError(
            f'filter.taps: with {length} taps, "{spec.method}" finds nothing better than no '
            "output on these bands; use more taps or wider bands"
        )
    design = FirDesign(
        taps=tuple(taps.tolist()),
        order=spec.order,
        method=spec.method,
        passbands=spec.passbands,
        stopbands=spec.stopbands,
        sensitivity=sensitivity(spec, require),
        exact_degree=spec.exact_degree,
        rate=spec.rate,
        compensate=spec.compensate,
    )
    return replace(design, taps=tuple((design.gain * taps).tolist()))


def _taps(spec: BandSpec, require: Requirements, length: int) -> Floats:
    """The taps for a passband gain of 1."""
    match spec.method:
        case Method.CENTRAL:
            return _in_every_branch(spec, central(length, spec.order))
        case Method.MAXFLAT:
            degree = max(spec.exact_degree or 0, spec.order)
            return _in_every_branch(spec, maxflat(length, spec.order, degree))
        case Method.SAVITZKY_GOLAY:
            assert spec.degree is not None
            return _in_every_branch(spec, savitzky_golay(length, spec.order, spec.degree))
        case Method.MOVING_AVERAGE:
            return _in_every_branch(spec, np.full(length, 1 / length))
        case Method.HALF_BAND:
            return half_band(spec, length)
        case Method.RAISED_COSINE | Method.ROOT_RAISED_COSINE:
            return pulse(spec, length)
        case Method.FOURIER:
            return fourier(spec, length)
        case Method.WINDOW:
            return window_method(spec, length)
    problem = make_problem(spec, require, length)
    if spec.method is Method.HILBERT:
        return hilbert(problem)
    if spec.method is Method.MINIMAX and is_mirrored(problem):
        return half_band(spec, length)
    if spec.method is Method.MINIMAX:
        return problem.taps(minimax(problem))
    if spec.method is Method.EIGENFILTER:
        reference = spec.reference_frequency or sum(spec.passbands[0]) / 2
        return problem.taps(eigenfilter(problem, reference))
    return problem.taps(least_squares(problem))


def _in_every_branch(spec: BandSpec, taps: Floats) -> Floats:
    """Taps that are exact as a whole, made so in each branch of an interpolator if asked."""
    if spec.rate.up == 1:
        return taps
    return made_exact(spec, taps[: free_count(len(taps), spec.order)], np.ones(len(taps)))
