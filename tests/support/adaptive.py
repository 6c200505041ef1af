"""Adaptive filters, and systems for them to identify."""

import warnings

import numpy as np
from scipy.signal import lfilter

from tapwright.base.errors import TapwrightWarning
from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.design.adaptive import design_adaptive
from tapwright.model.filter import Filter
from tapwright.model.spec import (
    AdaptiveSpec,
    Algorithm,
    FixedSpec,
    LadderShape,
    TransferFunction,
)
from tapwright.quantize.adaptive import quantize_adaptive
from tapwright.verify.stimuli.adaptive import adaptive_cases, answer


def adaptive_design(algorithm="rls", ladders=((0.9, 8),), *, rate=None, prefilter=None):
    """`ladders` are (pole, sections), `rate` is 1 - forgetting or the step, `prefilter` (b, a)."""
    if algorithm == "rls":
        speed = {"forgetting": 1 - (rate or 2**-8)}
    else:
        speed = {"step": rate or 0.125}
    if prefilter:
        b, a = (tuple(map(float, values)) for values in prefilter)
        prefilter = TransferFunction(b=b, a=a)
    shapes = tuple(LadderShape(pole=pole, sections=sections) for pole, sections in ladders)
    spec = AdaptiveSpec(
        ladders=shapes, algorithm=Algorithm(algorithm), prefilter=prefilter, **speed
    )
    return design_adaptive(spec)


def fixed_spec(
    input="Q1.15", coefficients="Q3.21", output=None, rounding="half-up", overflow="saturate"
):
    def parsed(fmt):
        return fmt if isinstance(fmt, int) else Format.parse(fmt)

    return FixedSpec(
        input=parsed(input),
        coefficients=parsed(coefficients),
        output=parsed(output or input),
        rounding=Rounding(rounding),
        overflow=Overflow(overflow),
    )


def adaptive_filter(algorithm="rls", ladders=((0.9, 8),), *, rate=None, prefilter=None, **formats):
    """The filter `dut`, made without warnings."""
    design = adaptive_design(algorithm, ladders, rate=rate, prefilter=prefilter)
    with warnings.catch_warnings(action="ignore", category=TapwrightWarning):
        fixed = quantize_adaptive(design, fixed_spec(**formats))
    return Filter(name="dut", kind="adaptive-laguerre", design=design, fixed=fixed)


def regressors(design, x):
    """The orthonormal Laguerre outputs from their transfer functions, one row for each weight."""
    if design.prefilter:
        x = lfilter(design.prefilter.b, design.prefilter.a, x)
    rows = []
    for ladder in design.ladders:
        a = ladder.pole
        rows.append(lfilter([np.sqrt(1 - a * a)], [1, -a], x))
        rows += [rows[-1]] * (ladder.sections - 1)
        for m in range(1 - ladder.sections, 0):
            rows[m] = lfilter([-a, 1], [1, -a], rows[m - 1])
    return np.array(rows)


def noise(rng, count, rms, colour=None):
    """Gaussian noise, through the filter `colour` = (b, a) if one is given."""
    x = rng.standard_normal(count)
    if colour:
        x = lfilter(*colour, x)
    return x * (rms / x.std())


def codes(values, fmt):
    return np.clip(np.rint(values * 2.0**fmt.frac), fmt.min, fmt.max).astype(np.int64)


def power_db(values):
    return 10 * np.log10(np.mean(np.square(values, dtype=np.float64)))


def short_cases(fixed, samples):
    """The start of each stimulus, for slow simulators."""
    return [
        answer(fixed, case.name, case.x[:samples], case.d[:samples], case.adapt[:samples])
        for case in adaptive_cases(fixed)
    ]
