"""A CIC filter's stimuli. They are counted in slow samples, and cut to a budget of fast ones."""

from collections.abc import Iterator
from copy import deepcopy

import numpy as np

from tapwright.base.arrays import Codes
from tapwright.bounds.sums import can_overflow
from tapwright.model.check import CUT_SHORT
from tapwright.model.cic import FixedCic
from tapwright.reference.cic import CicReference
from tapwright.verify.stimuli.ties import boundaries, quiet_noise

_Stimuli = Iterator[tuple[str, Codes]]

# Fast samples of all channels: for each stimulus that a simulator gets, for the one that takes the
# sum to both ends of its range, and for each that only the C gets.
_SHORT, _RAILS, _LONG = 2048, 1 << 17, 1 << 18
_TIMED = 4  # slow samples, from which a module's pace can be measured
_NOISE = 24
_TIE_ROUNDS = 4


def cic_stimuli(fixed: FixedCic, channels: int, rng: np.random.Generator) -> _Stimuli:
    """For every check. Where the factor is large, only noise and the rails are left."""
    room = _room(fixed, channels, _SHORT)
    yield "full-scale noise", _noise(fixed, max(min(room, _memory(fixed) + _NOISE), _TIMED), rng)
    yield _rails(fixed, max(_room(fixed, channels, _RAILS), _TIMED))
    if room >= _memory(fixed):
        yield from _finer_stimuli(fixed, room, rng)


def long_cic_stimuli(fixed: FixedCic, channels: int, rng: np.random.Generator) -> _Stimuli:
    """What those left out."""
    memory, room = _memory(fixed), _room(fixed, channels, _LONG)
    if _room(fixed, channels, _RAILS) < 2 * memory <= 8 * room:
        yield _rails(fixed, 2 * memory)
    if _room(fixed, channels, _SHORT) < memory and room >= _TIMED:
        yield from _finer_stimuli(fixed, min(room, memory + _NOISE // 2), rng)


def _room(fixed: FixedCic, channels: int, budget: int) -> int:
    return budget // (fixed.realized.boxcars.factor * channels)


def _memory(fixed: FixedCic) -> int:
    """The slow samples after which a constant input is sure to have given its final output."""
    return fixed.stages * fixed.differential_delay + 1


def _noise(fixed: FixedCic, slow: int, rng: np.random.Generator) -> Codes:
    return rng.integers(fixed.input.min, fixed.input.max, slow * fixed.rate.down, endpoint=True)


def _rails(fixed: FixedCic, room: int) -> tuple[str, Codes]:
    fmt = fixed.input
    levels = np.repeat([fmt.min, fmt.max] if fmt.signed else [fmt.max, 0], _memory(fixed))
    name = "both rails" + CUT_SHORT * (room < len(levels))
    return name, np.repeat(levels[:room], fixed.rate.down)


def _finer_stimuli(fixed: FixedCic, room: int, rng: np.random.Generator) -> _Stimuli:
    fmt, down, memory = fixed.input, fixed.rate.down, _memory(fixed)
    if fixed.shift > 0:
        yield "rounding ties", _ties(fixed, room, rng)
    # An interpolator's combs are widest on these.
    turns = np.repeat(np.resize([fmt.max, fmt.min], fixed.stages + 2), fixed.differential_delay)
    # A decimator would average noise away, so this changes at the slow rate.
    loud = rng.integers(fmt.min, fmt.max, _NOISE, endpoint=True)
    levels = {
        "rails in turn": turns,
        "fading levels": loud >> np.arange(_NOISE) * fmt.bits // _NOISE,
    }
    if can_overflow(fixed):
        gain = float(fixed.sum_gain) / fixed.rate.up * 2.0**-fixed.shift
        edges = np.add.outer(np.array([fixed.output.max, fixed.output.min]) / gain, [-1, 0, 1, 2])
        codes = np.clip(np.floor(edges.ravel()), fmt.min, fmt.max).astype(np.int64)
        levels["overflow edges"] = np.repeat(codes, memory)
    for name, slow in levels.items():
        yield name, np.repeat(slow[:room], down)


def _ties(fixed: FixedCic, room: int, rng: np.random.Generator) -> Codes:
    """Noise whose latest samples are moved, the heaviest first, to put a sum on a boundary.

    Where the input has too few bits to reach one, it stays noise.
    """
    rate, boxcars, period = fixed.rate, fixed.realized.boxcars, 1 << fixed.shift
    stride = rate.down if rate.up == 1 else _memory(fixed)
    taps = [boxcars.code(age * rate.up) for age in range(stride)]
    heaviest = sorted((age for age in range(stride) if taps[age]), key=lambda age: -taps[age])
    x = quiet_noise(fixed, rng, rate.phase + 1)
    residues = (boundaries(period) * _TIE_ROUNDS)[: room * rate.down // stride]
    reference = CicReference(fixed)
    reference.sums(np.array(x))
    for residue in residues:
        block = quiet_noise(fixed, rng, stride)
        total = int(deepcopy(reference).sums(np.array(block))[-rate.up])
        miss = (residue - total + period // 2) % period - period // 2
        for age in heaviest:
            wanted = block[-1 - age] + (2 * miss + taps[age]) // (2 * taps[age])
            moved = min(max(wanted, fixed.input.min), fixed.input.max)
            miss -= (moved - block[-1 - age]) * taps[age]
            block[-1 - age] = moved
        reference.sums(np.array(block))
        x += block
    return np.array(x, dtype=np.int64)
