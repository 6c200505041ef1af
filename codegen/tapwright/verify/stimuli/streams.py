"""Stimuli for a plain filter, turned into cases for its input stage, channels and reloads."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from tapwright.base.arrays import Codes
from tapwright.base.formats import Format
from tapwright.model.check import Case, Internals
from tapwright.model.fixed import FixedLinear
from tapwright.model.interface import interface_of
from tapwright.reference.engine import reference_engine
from tapwright.reference.requantize import requantize

Stimuli = Iterable[tuple[str, Codes]]

_MOST_LAG = 3  # frames, between one channel's copy of a stimulus and another's


def cases_from(
    fixed: FixedLinear, stimuli: Stimuli, channels: int, rng: np.random.Generator
) -> Iterator[Case]:
    """`stimuli` are the core's inputs if the input stage takes steps, and else the filter's."""
    for name, x in _through_stage(fixed, stimuli, rng):
        yield linear_case(fixed, name, _frames(x, fixed.input, channels, rng), {})
    if reload := interface_of(fixed).reload:
        yield _reloading_case(fixed, reload.count, channels, rng)


def _noise(fmt: Format, shape: int | tuple[int, int], rng: np.random.Generator) -> Codes:
    return rng.integers(fmt.min, fmt.max, shape, endpoint=True)


def _through_stage(fixed: FixedLinear, stimuli: Stimuli, rng: np.random.Generator) -> Stimuli:
    stage, fmt = fixed.input_stage, fixed.input
    for index, (name, x) in enumerate(stimuli):
        yield name, _integrated(fixed, x, rng) if stage.takes_steps else x
        if index == 0 and stage.takes_steps:
            yield "jumps of any size", _noise(fmt, len(x), rng)
            # Steps on either side of each limit, in both directions.
            reach, turn = fixed.core.input.codes, stage.turn or fixed.core.input.codes
            limits = np.abs([reach.low, reach.high, turn.low, turn.high])
            tops = np.minimum(fmt.min + np.add.outer(limits, [-1, 0, 1]).ravel(), fmt.max)
            yield "steps at the limits", np.column_stack([np.full(12, fmt.min), tops, tops]).ravel()
        elif index == 0 and not stage.is_plain:
            # The core's input is widest when the first sample is at a rail.
            for rail in (fmt.min, fmt.max):
                yield f"rails after a first sample of {rail}", np.append(rail, _rails(fmt, x))
        elif index == 1 and not (stage.is_plain or stage.takes_steps):
            for rail in (fmt.min, fmt.max):
                yield f"{name} after a first sample of {rail}", np.append(rail, x)


def _rails(fmt: Format, noise: Codes) -> Codes:
    return np.where(noise % 2, fmt.max, fmt.min)


def _integrated(fixed: FixedLinear, steps: Codes, rng: np.random.Generator) -> Codes:
    """An input that takes these steps, as far as its format lets it."""
    fmt, modulus = fixed.input, fixed.input_stage.modulus
    path = np.cumsum(np.append(0, steps))
    if modulus:
        lowest = min(max(fmt.min, 0), fmt.max + 1 - modulus)
        return np.asarray((path + rng.integers(modulus)) % modulus + lowest)
    centred = path + (fmt.min + fmt.max + 1) // 2 - (path.min() + path.max()) // 2
    return np.asarray(np.clip(centred, fmt.min, fmt.max))


def _frames(x: Codes, fmt: Format, channels: int, rng: np.random.Generator) -> Codes:
    """Channel 0 has the stimulus from reset. The others have it later, after noise of their own."""
    if channels == 1:
        return x[:, None]
    frames = _noise(fmt, (len(x) + _MOST_LAG, channels), rng)
    for channel in range(channels):
        lag = channel and 1 + (channel - 1) % _MOST_LAG
        frames[lag : lag + len(x), channel] = x
    return frames


def _reloading_case(
    fixed: FixedLinear, count: int, channels: int, rng: np.random.Generator
) -> Case:
    """Random taps, then the taps and the inputs that need the widest sums."""
    fmt, span = fixed.coefficients, -(-count // fixed.rate.up) + 2 * fixed.rate.period[0] + 3
    frames = _noise(fixed.input, (5 * span, channels), rng)
    frames[2 * span : 3 * span], frames[3 * span : 4 * span] = fixed.input.min, fixed.input.max
    sets = {
        span // 2: _noise(fmt, count, rng),
        2 * span: np.full(count, fmt.min or fmt.max),
        4 * span + 1: _noise(fmt, count, rng) >> count.bit_length() // 2,
    }
    return linear_case(
        fixed, "reloads", frames, {n: tuple(codes.tolist()) for n, codes in sets.items()}
    )


def linear_case(
    fixed: FixedLinear, name: str, frames: Codes, reloads: Mapping[int, tuple[int, ...]]
) -> Case:
    """`frames` has a column for each channel."""
    channels = []
    for x in frames.T:
        engine: Any = reference_engine(fixed)
        blocks = []
        for start, end in pairwise(sorted({0, *reloads, len(x)})):
            if start in reloads:
                engine.load(reloads[start])
            blocks.append(engine.sums(x[start:end]))
        channels.append(np.concatenate(blocks))
    inner = Internals(sums=np.column_stack(channels).ravel(), shift=fixed.last_shift)
    y = requantize(inner.sums, inner.shift, fixed.output, fixed.rounding, fixed.overflow)
    return Case(name=name, x=frames.ravel(), y=y, reloads=reloads, internals=inner)
