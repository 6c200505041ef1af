"""The inputs on which the C and the Verilog are compared with the reference."""

from collections.abc import Iterator

import numpy as np

from tapwright.base.arrays import Codes
from tapwright.bounds.ladder import state_responses
from tapwright.bounds.sums import can_overflow
from tapwright.bounds.worst_case import overflow_edges, sign_pattern, worst_case_input
from tapwright.model.check import Case
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre
from tapwright.reference.engine import reference_engine
from tapwright.verify.stimuli.ties import fir_opening, fir_ties, ladder_ties

_SEED = 20_011
_LONGEST_SETTLING = 400  # samples; the worst-case patterns and the decay cover longer memories
_STATE_PATTERN_SAMPLES = 30_000  # for all of a ladder's states together
_LONGEST_DECAY = 20_000


def make_cases(fixed: FixedFilter) -> list[Case]:
    """Seeded stimuli with the reference's answers, the most telling first."""
    if isinstance(fixed, FixedAdaptive):
        from tapwright.verify.stimuli.adaptive import adaptive_cases

        return adaptive_cases(fixed)
    return [
        Case(name=name, x=x, y=reference_engine(fixed).process(x)) for name, x in _stimuli(fixed)
    ]


def make_long_cases(fixed: FixedFilter) -> list[Case]:
    """Further stimuli for the C, which would take a simulator too long."""
    if not isinstance(fixed, FixedAdaptive):
        return []
    from tapwright.verify.stimuli.adaptive import long_case

    return [long_case(fixed)]


def _stimuli(fixed: FixedFir | FixedLaguerre) -> Iterator[tuple[str, Codes]]:
    rng = np.random.default_rng(_SEED)
    low, high = fixed.input.min, fixed.input.max
    if isinstance(fixed, FixedFir):
        span = len(fixed.codes) + 1
    else:
        settling = (2 * fixed.ladder.sections + 4) / (1 - abs(fixed.ladder.pole))
        span = min(round(settling), _LONGEST_SETTLING)

    yield "full-scale noise", rng.integers(low, high, span + 150, endpoint=True)
    yield "worst-case signs", np.concatenate([worst_case_input(fixed, s) for s in (1, -1)])
    if fixed.shift > 0:
        ties = fir_ties(fixed, rng) if isinstance(fixed, FixedFir) else ladder_ties(fixed, rng)
        yield "rounding ties", ties
        if isinstance(fixed, FixedFir):
            yield "sums just below a step, from reset", fir_opening(fixed, rng, -1)
            yield "sums just above a step, from reset", fir_opening(fixed, rng, 1)
    if isinstance(fixed, FixedFir) and can_overflow(fixed):
        yield "overflow edges", overflow_edges(fixed)

    impulses = np.zeros((3, span), dtype=np.int64)
    impulses[:, 0] = high, low or 2, 1
    yield "impulses", impulses.ravel()
    yield "steps", np.repeat([high, low, 0], span)
    yield "rails", np.append(np.resize([high, low], span + 8), rng.choice([low, high], span + 40))
    # Every amplitude, so that a filter which overflows on loud input is seen in its linear range.
    loud = rng.integers(low, high, 2 * span + 150, endpoint=True)
    yield "fading noise", loud >> (np.arange(len(loud)) * fixed.input.bits // len(loud))

    if isinstance(fixed, FixedLaguerre):
        yield from _ladder_stimuli(fixed)


def _ladder_stimuli(fixed: FixedLaguerre) -> Iterator[tuple[str, Codes]]:
    ladder = fixed.ladder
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
        yield f"worst case of state {m}", pattern
