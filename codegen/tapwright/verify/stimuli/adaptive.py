"""The inputs on which an adaptive filter's C and HDL are compared with the reference."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tapwright.base.arrays import Codes, Floats
from tapwright.design.ladder import FloatLadder, laguerre_functions
from tapwright.model.check import Case, Internals
from tapwright.model.fixed import FixedAdaptive
from tapwright.model.spec import Algorithm
from tapwright.reference.adaptive import AdaptiveReference, error_codes
from tapwright.reference.requantize import requantize

_SEED = 19_930
_FROZEN = [3, 7, 8, *range(20, 30)]  # samples of the first stimulus
# Multiplications in each part of a stimulus. With so few, Amaranth can run the whole set.
_PART_WORK = 4000
_LONG_SPAN = 100


def adaptive_cases(fixed: FixedAdaptive) -> Iterator[Case]:
    """Seeded stimuli with the reference's answers. Each starts with its most telling samples."""
    rng = np.random.default_rng(_SEED)
    for index, (name, x, d) in enumerate(_stimuli(fixed, rng, _span(fixed))):
        adapt = np.ones(len(x), dtype=np.bool_)
        if index == 0:
            adapt[_FROZEN] = False
        yield answer(fixed, name, _codes(fixed, x), _codes(fixed, d), adapt)


def long_cases(fixed: FixedAdaptive) -> Iterator[Case]:
    """Every stimulus at more length, one after the other with no reset."""
    _, xs, ds = zip(*_stimuli(fixed, np.random.default_rng(_SEED + 1), _LONG_SPAN), strict=True)
    x, d = _codes(fixed, np.concatenate(xs)), _codes(fixed, np.concatenate(ds))
    yield answer(fixed, "a long run", x, d, np.ones(len(x), dtype=np.bool_))


def answer(fixed: FixedAdaptive, name: str, x: Codes, d: Codes, adapt: NDArray[np.bool_]) -> Case:
    """A stimulus with what the reference makes of it."""
    reference = AdaptiveReference(fixed)
    blocks, states = [], {}
    # An error in a state lasts, so a look after 1, 2, 4, 8, ... samples is enough.
    doublings = (1 << bit for bit in range((len(x) - 1).bit_length()))
    switches = (np.flatnonzero(np.diff(adapt)) + 1).tolist()
    for start, end in pairwise(sorted({0, *doublings, *switches, len(x)})):
        reference.adapt = bool(adapt[start])
        blocks.append(reference.sums(x[start:end], d[start:end]))
        states[end - 1] = _hidden_state(reference)
    inner = Internals(sums=np.concatenate(blocks), shift=fixed.shift, states=states)
    y = requantize(inner.sums, fixed.shift, fixed.output, fixed.rounding, fixed.overflow)
    e, weights = error_codes(fixed, d, y), reference.weights
    return Case(name=name, x=x, y=y, d=d, adapt=adapt, e=e, weights=weights, internals=inner)


def _hidden_state(reference: AdaptiveReference) -> dict[str, int]:
    ladders = enumerate(reference.states)
    states = {f"state {m} of ladder {n}": v for n, each in ladders for m, v in enumerate(each)}
    return states | reference.update.state


def _codes(fixed: FixedAdaptive, values: Floats) -> Codes:
    """Codes for values in units of full scale."""
    fmt = fixed.input
    scaled = values * (fmt.max + 1)
    return np.asarray(np.clip(np.rint(scaled), fmt.min, fmt.max), dtype=np.int64)


def _span(fixed: FixedAdaptive) -> int:
    """The samples in each part of a stimulus."""
    count = fixed.weight_count
    work = count * (8 + 2 * count * (fixed.algorithm is Algorithm.RLS))
    work += sum(len(stage.b) + len(stage.a) for stage in fixed.prefilter)
    return min(max(_PART_WORK // work, 12), 60)


def _stimuli(
    fixed: FixedAdaptive, rng: np.random.Generator, span: int
) -> Iterator[tuple[str, Floats, Floats]]:
    """Names, inputs and desired signals, in units of full scale."""
    lowest = -1.0 if fixed.input.signed else 0.0
    largest_weight = -fixed.working.min * fixed.working.lsb

    def noise(level: float | Floats, count: int) -> Floats:
        return level * rng.uniform(lowest, 1, count)

    def system(x: Floats) -> Floats:
        """The output of a random filter on the first ladder, with a little noise."""
        ladder = fixed.ladders[0]
        weights = rng.uniform(-1, 1, ladder.sections) * min(largest_weight, 1) / ladder.sections
        return weights @ FloatLadder(ladder.pole, ladder.sections).process(x) + noise(1e-3, len(x))

    x = noise(0.5, 4 * span)
    half = len(x) // 2
    yield "a system that changes, with pauses", x, np.append(system(x)[:half], system(x)[half:])

    # Weights learned from a tiny input are far too large at full scale, so the errors saturate.
    tiny = 2.0 ** (min(4, fixed.input.bits // 2) - fixed.input.bits)
    for name, side in (
        ("a tiny input, then the rails", 1.0),
        ("a tiny input, with d at the low rail", lowest),
    ):
        x, d = rng.choice([lowest, 1.0], (2, span))
        x[:12], d[:12] = np.repeat([tiny, 1.0], [4, 8]), side
        yield name, x, d

    x = noise(min(max(1 / (64 * largest_weight), 2.0 ** (2 - fixed.input.bits)), 1), 3 * span)
    yield "weights out of range", x, np.sign(system(x)) * np.repeat([1, -1, 1], span)

    x = noise(np.repeat([0, 1, 0, 0, 2.0**-10, 1], [2, 6, span, span, span, span]), 4 * span + 8)
    yield "silence and bursts", x, system(x) + noise(0.1, len(x))

    x = np.append(np.cos(0.7 * np.arange(2 * span)), np.full(span, lowest or 1.0))
    yield "a tone, then DC", x, system(x) + noise(0.1, len(x))

    x = noise(2.0 ** np.linspace(-fixed.input.bits, 0, 3 * span), 3 * span)
    yield "swelling noise", x, system(x)

    patterns = [
        laguerre_functions(ladder.pole, ladder.sections, 4 * span // len(fixed.ladders) + 1)[-1]
        for ladder in fixed.ladders
    ]
    x = np.where(np.concatenate(patterns)[::-1] > 0, lowest, 1.0)
    yield "worst-case signs", x, noise(1, len(x))

    level = _shortest_dither_level(fixed, span)
    yield "faint noise, for ties in the dither", noise(level, span), noise(level, span)

    # A sample moves down a ladder by at least one section a step.
    if (longest := max(ladder.sections for ladder in fixed.ladders)) > 4 * span:
        x = noise(0.5, longest + span)
        yield "noise that reaches the last section", x, system(x)


def _shortest_dither_level(fixed: FixedAdaptive, span: int) -> float:
    """The input at which an update loses only a bit or two, so that its rounding often ties."""
    is_rls = fixed.algorithm is Algorithm.RLS
    bias, squares = (
        (fixed.coupling_bias, span) if is_rls else (fixed.weight_bias, fixed.weight_count)
    )
    energy = max(2.0 ** (fixed.gain_shift - bias + 2), fixed.energy_floor / 2)
    code = np.sqrt(3 * energy * 2.0**fixed.energy_shift / squares) / 2.0**fixed.signal_gain
    return float(min(max(code, 1) / (fixed.input.max + 1), 1))
