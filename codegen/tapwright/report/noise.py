"""The error budget, measured by running the reference beside floating-point filters."""

import math

import numpy as np

from tapwright.base.arrays import Codes, Floats
from tapwright.base.codes import quantize_signal
from tapwright.base.errors import InputError
from tapwright.base.formats import Format
from tapwright.design.streaming import FloatFilter
from tapwright.model.design import LinearDesign
from tapwright.model.fixed import FixedLinear
from tapwright.quantize.noise import Budget, half_scale, white_driven
from tapwright.reference.input_stage import CoreInput
from tapwright.reference.requantize import requantize
from tapwright.report.probes import make_probe

_SAMPLES = 1 << 15
_MOST_SAMPLES = 1 << 20


def white_input(fixed: FixedLinear, samples: int | None = None, seed: int = 0) -> Floats:
    """Real values as the prediction assumes them: uniform and white, at half of full scale."""
    if samples is None:
        samples = max(make_probe(fixed).noise_samples, _SAMPLES)
        # As many outputs, unless a decimator would need too many inputs for that.
        samples = min(-(-samples * fixed.rate.down // fixed.rate.up), _MOST_SAMPLES)
    codes = half_scale(fixed.input)
    values = np.random.default_rng(seed).uniform(codes.low - 0.5, codes.high + 0.5, samples)
    return values * fixed.input.lsb


def core_input(fixed: FixedLinear, x: Codes) -> Codes:
    """What these input codes give `fixed.core`."""
    return CoreInput(fixed.input_stage, fixed.input).process(x)


def measure_budget(
    design: LinearDesign, fixed: FixedLinear, signal: Floats | None = None
) -> Budget:
    """The budget on a signal of real values, by default `white_input`. Clipping is input error."""
    plain, is_white = white_driven(fixed), signal is None
    if signal is None:
        signal = white_input(plain)
    if fixed.rate.outputs(len(signal)) < 1:
        raise InputError(
            f"signal: it has no samples that give an output; expected at least "
            f"{fixed.rate.source(0)[0] + 1}"
        )
    x, _ = quantize_signal(signal, plain.input if is_white else fixed.input)
    scale = fixed.input.lsb / fixed.output.lsb
    lost = x.astype(np.float64) * scale - signal / fixed.output.lsb
    if not is_white and not fixed.offset:
        plain, x = fixed.core, core_input(fixed, x)
    quantized = x.astype(np.float64) * scale
    if fixed.input_stage.takes_steps:
        quantized = np.cumsum(quantized)
    exact = _run(fixed.realized, quantized)
    internal, output = _rounding_errors(plain, x)
    # Until a FIR's delay line has filled, fewer taps contribute.
    settled = slice(min((design.length - 1) // fixed.rate.down, len(exact) // 2), None)
    return Budget(
        signal=_rms(exact[settled]),
        input=_rms(_run(design, lost)[settled]),
        coefficients=_rms((exact - _run(design, quantized))[settled]),
        internal=float(internal[settled].std()),
        output=float(output[settled].std()),
        bias=float((internal + output)[settled].mean()),
        rounding=_rms((internal + output)[settled]),
    )


def _rms(values: Floats) -> float:
    return math.sqrt(float(np.mean(values**2)))


def _run(design: LinearDesign, x: Floats) -> Floats:
    return FloatFilter(design).process(x)


def _rounding_errors(fixed: FixedLinear, x: Codes) -> tuple[Floats, Floats]:
    """The internal error and that of the last cast, in output steps, at any word length."""
    sums, internal = make_probe(fixed).sums_and_errors(x)
    step = 2.0**-fixed.shift
    if fixed.shift <= 0:
        return internal * step, np.zeros(len(sums))
    # Only the sign and the low bits decide the cast's error, so it is found without overflow.
    period = 2 << fixed.shift
    low = np.where(sums < 0, sums % period - period, sums % period)
    rounded = requantize(low, fixed.shift, Format(True, 8, 0), fixed.rounding, fixed.overflow)
    return internal * step, rounded - low.astype(np.float64) * step
