"""The inputs on which the C and the HDL are compared with the reference."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar, assert_never

import numpy as np
from numpy.typing import NDArray

from tapwright.base.arrays import Codes
from tapwright.base.formats import Format
from tapwright.bounds.ladder import state_responses
from tapwright.bounds.sums import can_overflow, linear_bounds
from tapwright.bounds.worst_case import overflow_edges, sign_pattern, worst_case_input
from tapwright.model.check import Case
from tapwright.model.cic import FixedCic
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre, FixedLinear
from tapwright.model.iir import FixedIir
from tapwright.model.input_stage import InputStage
from tapwright.model.linear import Linear
from tapwright.model.rate import Rate
from tapwright.model.spec import Reload
from tapwright.verify.stimuli.cic import cic_stimuli, long_cic_stimuli
from tapwright.verify.stimuli.streams import cases_from, linear_case
from tapwright.verify.stimuli.ties import fir_ties, fir_ties_from_reset, ladder_ties

_SEED = 20_011
_LONGEST_SETTLING = 400  # samples; the worst-case patterns and the decay cover longer memories
_STATE_PATTERN_SAMPLES = 30_000  # for all of a ladder's states together
_LONGEST_DECAY = 20_000
_BRANCH_PATTERN_SAMPLES = 4000
_Fixed = TypeVar("_Fixed", bound=Linear)

_Stimuli = Iterator[tuple[str, Codes]]


def make_cases(fixed: FixedFilter, channels: int = 1) -> list[Case]:
    """Seeded stimuli with the reference's answers, the most telling first."""
    return list(_cases(fixed, channels)[0])


def make_long_cases(fixed: FixedFilter, channels: int = 1) -> list[Case]:
    """Further stimuli for the C, which would take a simulator too long."""
    return list(_cases(fixed, channels)[1])


def answer(
    fixed: FixedFilter,
    channels: int,
    name: str,
    inputs: Sequence[Codes],
    adapt: NDArray[np.bool_],
    reloads: Mapping[int, tuple[int, ...]],
) -> Case:
    """Any stimulus, with the reference's answer. `inputs` has the codes of each input field."""
    if isinstance(fixed, FixedAdaptive):
        from tapwright.verify.stimuli import adaptive

        return adaptive.answer(fixed, name, inputs[0], inputs[1], adapt)
    return linear_case(fixed, name, inputs[0].reshape(-1, channels), reloads)


def _cases(fixed: FixedFilter, channels: int) -> tuple[Iterable[Case], Iterable[Case]]:
    """Those for every check, and the long ones. Neither is computed until it is read."""
    rng = np.random.default_rng(_SEED)
    match fixed:
        case FixedFir():
            return cases_from(fixed, _polyphase_stimuli(_aimed_at(fixed), rng), channels, rng), ()
        case FixedCic():
            short, long = (make(fixed, channels, rng) for make in (cic_stimuli, long_cic_stimuli))
            return cases_from(fixed, short, channels, rng), cases_from(fixed, long, channels, rng)
        case FixedLaguerre():
            return cases_from(fixed, _ladder_stimuli(_aimed_at(fixed), rng), channels, rng), ()
        case FixedIir():
            return cases_from(fixed, _iir_stimuli(_aimed_at(fixed), rng), channels, rng), ()
        case FixedAdaptive():
            from tapwright.verify.stimuli.adaptive import adaptive_cases, long_cases

            return adaptive_cases(fixed), long_cases(fixed)
        case _:
            assert_never(fixed)


def _aimed_at(fixed: _Fixed) -> _Fixed:
    """The plain filter for which the stimuli are made."""
    stage = fixed.input_stage
    return fixed.core if stage.takes_steps else replace(fixed, input_stage=InputStage())


def _polyphase_stimuli(fixed: FixedFir, rng: np.random.Generator) -> _Stimuli:
    """Those of the strongest branch, and every branch's worst case on an output that is kept."""
    rate = fixed.rate
    if not rate.changes:
        yield from _fir_stimuli(replace(fixed, reloadable=Reload.NONE), rng)
        return
    plain = replace(fixed, rate=Rate(), reloadable=Reload.NONE)
    branches = [replace(plain, codes=fixed.branches[p] or (0,)) for p in rate.branches]
    strongest = max(branches, key=lambda branch: sum(map(abs, branch.codes)))
    stimuli = _fir_stimuli(strongest, rng)
    name, noise = next(stimuli)
    more = rng.integers(fixed.input.min, fixed.input.max, 4 * rate.period[0], endpoint=True)
    yield name, np.append(noise, more)

    worst: list[int] = []
    output, targets = 0, [(m, sign) for sign in (1, -1) for m in range(len(branches))]
    while targets and len(worst) < _BRANCH_PATTERN_SAMPLES:
        m, newest = output % len(branches), rate.source(output)[0]
        gap = newest + 1 - len(worst) - len(branches[m].codes)
        if gap >= 0 and (target := next((each for each in targets if each[0] == m), None)):
            targets.remove(target)
            worst += [0] * gap + worst_case_input(branches[m], target[1]).tolist()
        output += 1
    yield "worst-case signs of each branch", np.array(worst, dtype=np.int64)
    yield from ((name, x) for name, x in stimuli if rate.outputs(len(x)))


def _fir_stimuli(fixed: FixedFir, rng: np.random.Generator) -> _Stimuli:
    span = len(fixed.codes) + 1
    yield from _full_scale_stimuli(fixed, rng, span)
    if fixed.shift > 0 and any(fixed.codes):
        yield "rounding ties", fir_ties(fixed, rng)
        yield "sums just below a step, from reset", fir_ties_from_reset(fixed, rng, -1)
        yield "sums just above a step, from reset", fir_ties_from_reset(fixed, rng, 1)
    if can_overflow(fixed):
        yield "overflow edges", overflow_edges(fixed)
    yield from _transient_stimuli(fixed.input, rng, span)


def _full_scale_stimuli(fixed: FixedLinear, rng: np.random.Generator, span: int) -> _Stimuli:
    """`span` is the length of the filter's memory, in samples."""
    low, high = fixed.input.min, fixed.input.max
    yield "full-scale noise", rng.integers(low, high, span + 150, endpoint=True)
    worst = [_with_read_back(worst_case_input(fixed, sign)) for sign in (1, -1)]
    yield "worst-case signs", np.concatenate(worst)


def _with_read_back(pattern: Codes, samples: int = 2) -> Codes:
    """A word that wraps as the peak is stored does harm only when a later sample reads it."""
    return np.append(pattern, np.zeros(samples, dtype=np.int64))


def _transient_stimuli(input: Format, rng: np.random.Generator, span: int) -> _Stimuli:
    low, high = input.min, input.max
    impulses = np.zeros((3, span), dtype=np.int64)
    impulses[:, 0] = high, low or 2, 1
    yield "impulses", impulses.ravel()
    yield "steps", np.repeat([high, low, 0], span)
    yield "rails", np.append(np.resize([high, low], span + 8), rng.choice([low, high], span + 40))
    # Every amplitude, so that a filter which overflows on loud input is seen in its linear range.
    loud = rng.integers(low, high, 2 * span + 150, endpoint=True)
    yield "fading noise", loud >> (np.arange(len(loud)) * input.bits // len(loud))


def _ladder_stimuli(fixed: FixedLaguerre, rng: np.random.Generator) -> _Stimuli:
    ladder = fixed.ladder
    span = min(round((2 * ladder.sections + 4) / (1 - abs(ladder.pole))), _LONGEST_SETTLING)
    yield from _full_scale_stimuli(fixed, rng, span)
    if fixed.shift > 0:
        yield "rounding ties", ladder_ties(fixed, rng)
    yield from _transient_stimuli(fixed.input, rng, span)

    # Long enough for the largest state to shrink to zero, where the rounding is all that counts.
    bits = fixed.input.bits + ladder.guard_bits
    silence = min(round((bits + 3 * ladder.sections) / (1 - abs(ladder.pole))), _LONGEST_DECAY)
    yield "decay to zero", np.repeat([fixed.input.max, 0], [8, silence])

    remaining = _STATE_PATTERN_SAMPLES
    for m, response in enumerate(state_responses(ladder.pole, ladder.sections)):
        pattern = sign_pattern(response, fixed.input, 1 if fixed.input.min == 0 else -1, 0.99)
        remaining -= len(pattern)
        if remaining < 0:
            return
        yield f"worst case of state {m}", _with_read_back(pattern, ladder.sections - m + 1)


def _iir_stimuli(fixed: FixedIir, rng: np.random.Generator) -> _Stimuli:
    """Its sum has few bits below the output's, so noise alone lands on every kind of tie."""
    memory = len(linear_bounds(fixed).impulse_response())
    span = min(memory // 8 + 8, _LONGEST_SETTLING)
    yield from _full_scale_stimuli(fixed, rng, span)
    yield from _transient_stimuli(fixed.input, rng, span)
    silence = min(memory // 2, _LONGEST_DECAY // len(fixed.sections))
    yield "decay to zero", np.repeat([fixed.input.max, 0], [8, silence])
