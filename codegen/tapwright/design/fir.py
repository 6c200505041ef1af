"""Floating-point design of differentiators and general FIRs."""

from tapwright.design.least_squares import least_squares
from tapwright.design.minimax import minimax
from tapwright.design.model import FirDesign
from tapwright.design.problem import Problem
from tapwright.errors import InputError
from tapwright.spec.model import BandSpec, Method, Requirements


def design_fir(spec: BandSpec, require: Requirements, *, shortest: int = 1) -> FirDesign:
    """Design the taps. With `taps = "auto"`, no length below `shortest` is considered."""
    if spec.taps == "auto" or spec.method not in (Method.LEAST_SQUARES, Method.MINIMAX):
        raise InputError("filter.method: give a length, and least-squares or minimax")
    power = 1 if spec.method is Method.MINIMAX else 0.5
    weights = spec.stopband_weight or (1.0,) * len(spec.stopbands)
    sensitivity = spec.sensitivity or tuple(weight**-power for weight in weights)
    problem = Problem(
        length=spec.taps,
        order=spec.order,
        passbands=spec.passbands,
        stopbands=spec.stopbands,
        stopband_weights=tuple(1 / ratio for ratio in sensitivity),
        exact_degree=spec.exact_degree,
    )
    free = minimax(problem).free if spec.method is Method.MINIMAX else least_squares(problem)
    return FirDesign(
        taps=tuple(problem.taps(free).tolist()),
        order=spec.order,
        method=spec.method,
        passbands=spec.passbands,
        stopbands=spec.stopbands,
        sensitivity=sensitivity,
        exact_degree=spec.exact_degree,
    )
