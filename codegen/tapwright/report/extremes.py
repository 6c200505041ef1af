"""A filter at its extremes: whether the output can overflow, and how a ladder comes to rest."""

import math
from itertools import groupby

import numpy as np

from tapwright.base.arrays import Codes
from tapwright.base.formats import Overflow
from tapwright.base.interval import Interval
from tapwright.bounds.sums import can_overflow, linear_bounds, output_range, rounded_range
from tapwright.bounds.worst_case import LADDER_STEPS, sign_pattern, worst_case_input
from tapwright.model.design import LaguerreDesign
from tapwright.model.fixed import FixedLaguerre, FixedLinear
from tapwright.quantize.noise import white_driven
from tapwright.reference.engine import reference_engine
from tapwright.reference.laguerre import LaguerreReference
from tapwright.report.document import Section

_RUNS_SHOWN = 40


def overflow_section(fixed: FixedLinear) -> Section:
    reach, held = output_range(fixed), fixed.output.codes
    facts: dict[str, object] = {"possible": can_overflow(fixed), "range": reach, "input": None}
    text = [f"Over all inputs the rounded sum stays within {reach}; {fixed.output} holds {held}."]
    summary = "No input can overflow the output."
    if can_overflow(fixed):
        effect = "saturates" if fixed.overflow is Overflow.SATURATE else "wraps around"
        summary = f"A loud enough input overflows the output, which then {effect}."
        if found := _overflowing_input(fixed):
            facts["input"], value = found
            what = "steps of the input" if fixed.input_stage.takes_steps else "input codes"
            text.append(f"From reset, these {what} take it to {value}: {_runs(found[0])}.")
        else:
            summary = f"Overflow is not ruled out, though no input was found for it. It {effect}."
        text.append(
            f"To rule overflow out, write output = {fixed.output.bits}: a bit count has its "
            "point placed to suit."
        )
    return Section(key="overflow", title="Overflow", summary=summary, text=text, facts=facts)


def extreme_input(fixed: FixedLinear, sign: int) -> Codes:
    """For a plain filter, an input that ends at the highest (`sign` 1) or lowest (-1) sum."""
    rate = fixed.rate
    if not rate.changes:
        return worst_case_input(fixed, sign)
    taps = linear_bounds(fixed).impulse_response()
    # Every branch has a turn among the outputs of one period, once the delay line is full.
    first = rate.outputs(len(taps) // rate.up + 1)
    best, reach = np.zeros(0, dtype=np.int64), -math.inf
    for newest, branch in map(rate.source, range(first, first + rate.period[1])):
        pattern = sign_pattern(taps[branch :: rate.up], fixed.input, sign)
        if (total := sign * float(pattern[::-1] @ taps[branch :: rate.up])) > reach:
            best, reach = np.pad(pattern, (newest + 1 - len(pattern), 0)), total
    return best


def _overflowing_input(fixed: FixedLinear) -> tuple[list[int], int] | None:
    """Codes or steps up to the first sample that overflows, and the value that did not fit."""
    plain = white_driven(fixed)
    for sign in (1, -1):
        x = extreme_input(plain, sign)
        if not (fixed.input_stage.is_plain or fixed.input_stage.takes_steps):
            x = np.pad(x, (fixed.rate.down, 0))  # a first sample of 0 starts it as a plain filter
        for n, total in enumerate(reference_engine(plain).sums(x).tolist()):
            rounded = rounded_range(Interval(total, total), plain.shift, fixed.rounding)
            if not rounded.within(fixed.output.codes):
                return x[: fixed.rate.source(n)[0] + 1].tolist(), rounded.low
    return None


def _runs(codes: list[int]) -> str:
    runs = [(code, len(list(group))) for code, group in groupby(codes)]
    shown = [f"{code} ({count} times)" if count > 1 else str(code) for code, count in runs]
    if len(shown) > _RUNS_SHOWN:
        shown[_RUNS_SHOWN:] = ["and so on (the report's JSON has them all)"]
    return ", ".join(shown)


def ladder_section(design: LaguerreDesign, fixed: FixedLaguerre) -> Section:
    ladder = fixed.ladder
    shift, rest = ladder.pole - design.pole, _samples_to_rest(fixed)
    moved = "exactly as designed"
    if shift:
        share = abs(shift) / (1 - abs(design.pole))
        moved = f"{shift:+.3g} from the design, or {100 * share:.2g}% of its distance from 1"
    after = "That took longer than was simulated."
    if rest is not None:
        after = f"That took {rest:,} samples after the worst-case input."
    text = [
        f"The pole is {ladder.pole_code}/2^{ladder.pole_frac} = {ladder.pole:.10g}: {moved}. "
        f"The states carry {ladder.guard_bits} guard bits.",
        "Each section rounds toward zero, so with zero input every state, and the output, reaches "
        f"exactly zero: there are no limit cycles. {after}",
    ]
    summary = ""
    if design.fit:
        summary = f"In floating point the fit's error is {design.fit.error_db:.1f} dB."
        if fir := design.fit.fir_taps:
            summary += f" A FIR of length {fir:,} does as well."
    facts = {
        "pole": ladder.pole,
        "pole_shift": shift,
        "guard_bits": ladder.guard_bits,
        "samples_to_rest": rest,
        "fit_error_db": design.fit and design.fit.error_db,
        "fir_taps": design.fit and design.fit.fir_taps,
    }
    return Section(key="ladder", title="The ladder", summary=summary, text=text, facts=facts)


def _samples_to_rest(fixed: FixedLaguerre) -> int | None:
    model = LaguerreReference(fixed)
    model.sums(worst_case_input(fixed, 1))
    silence = np.zeros(1, dtype=np.int64)
    for count in range(LADDER_STEPS // fixed.ladder.sections):
        if not any(model.states):
            return count
        model.sums(silence)
    return None
