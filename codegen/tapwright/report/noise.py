"""The error budget, measured by running the reference beside floating-point filters."""

import math
from dataclasses import replace

import numpy as np

from tapwright.base.arrays import Codes, Floats
from tapwright.base.codes import round_to_codes
from tapwright.base.errors import InputError
from tapwright.base.formats import Format
from tapwright.design.ladder import memory
from tapwright.design.streaming import FloatFilter
from tapwright.model.fixed import FixedFir, FixedLaguerre
from tapwright.quantize.deviation import Linear, quantized_design
from tapwright.quantize.noise import Budget, half_scale
from tapwright.reference.fir import FirReference
from tapwright.reference.laguerre import LaguerreReference
from tapwright.reference.requantize import requantize

_SAMPLES = 1 << 15
_MAX_SECTION_STEPS = 1 << 20  # bounds the work of the reference
_SPARE_BITS = 24


def white_input(
    fixed: FixedFir | FixedLaguerre, samples: int | None = None, seed: int = 0
) -> Floats:
    """Real values as the prediction assumes them: uniform and white, at half of full scale."""
    if samples is None and isinstance(fixed, FixedLaguerre):
        # A slow ladder needs a long run to show many independent errors.
        wanted = 30 * memory(fixed.ladder.pole, fixed.ladder.sections)
        samples = max(min(wanted, _MAX_SECTION_STEPS // fixed.ladder.sections), _SAMPLES)
    codes = half_scale(fixed.input)
    values = np.random.default_rng(seed).uniform(
        codes.low - 0.5, codes.high + 0.5, samples or _SAMPLES
    )
    return values * fixed.input.lsb


def measure_budget(
    design: Linear, fixed: FixedFir | FixedLaguerre, signal: Floats | None = None
) -> Budget:
    """The budget on a signal of real values, by default `white_input`. Clipping is input error."""
    if signal is None:
        signal = white_input(fixed)
    if len(signal) == 0:
        raise InputError("signal: it has no samples; expected at least one")
    x = round_to_codes(signal, fixed.input)
    quantized = x.astype(np.float64) * (fixed.input.lsb / fixed.output.lsb)
    exact = _run(quantized_design(fixed), quantized)
    internal, output = _rounding_errors(fixed, x)
    # Until a FIR's delay line has filled, fewer taps contribute.
    settled = slice(min(len(fixed.codes) - 1, len(x) // 2), None)
    return Budget(
        signal=_rms(exact[settled]),
        input=_rms(_run(design, quantized - signal / fixed.output.lsb)[settled]),
        coefficients=_rms((exact - _run(design, quantized))[settled]),
        internal=float(internal[settled].std()),
        output=float(output[settled].std()),
        bias=float((internal + output)[settled].mean()),
        rounding=_rms((internal + output)[settled]),
    )


def _rms(values: Floats) -> float:
    return math.sqrt(float(np.mean(values**2)))


def _run(design: Linear, x: Floats) -> Floats:
    return FloatFilter(design).process(x)


def _rounding_errors(fixed: FixedFir | FixedLaguerre, x: Codes) -> tuple[Floats, Floats]:
    """The internal error and that of the last cast, in output steps, at any word length."""
    if isinstance(fixed, FixedFir):
        sums = FirReference(fixed).sums(x).astype(object)
        exact = FirReference(replace(fixed, faithful=None)).sums(x).astype(object)
        internal = (sums - exact).astype(np.float64)
    else:
        sums = LaguerreReference(fixed).sums(x)
        # With this many more guard bits, what the sections still round away is negligible.
        ladder = replace(fixed.ladder, guard_bits=fixed.ladder.guard_bits + _SPARE_BITS)
        exact = LaguerreReference(replace(fixed, ladder=ladder)).sums(x)
        internal = ((sums << _SPARE_BITS) - exact).astype(np.float64) * 2.0**-_SPARE_BITS
    step = 2.0**-fixed.shift
    if fixed.shift <= 0:
        return internal * step, np.zeros(len(x))
    # Only the sign and the low bits decide the cast's error, so it is found without overflow.
    period = 2 << fixed.shift
    low = np.where(sums < 0, sums % period - period, sums % period)
    rounded = requantize(low, fixed.shift, Format(True, 8, 0), fixed.rounding, fixed.overflow)
    return internal * step, rounded - low.astype(np.float64) * step
