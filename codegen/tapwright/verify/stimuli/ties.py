"""Inputs whose sums fall where the rounding modes disagree. Noise almost never gets there."""

from operator import mul

import numpy as np

from tapwright.base.arrays import Codes
from tapwright.base.formats import Rounding
from tapwright.model.fixed import FixedFir, FixedLaguerre, FixedLinear
from tapwright.reference.laguerre import step_ladder, weighted_sum

_Point = tuple[int, int]

_ROUNDS = 8  # of each residue, so that both signs and both parities of the result turn up
_LADDER_SAMPLES = 18
_LADDER_STEPS = 4096  # section updates to spend on finding each sample
_FROM_RESET_SAMPLES = 64
_FROM_RESET_TRIALS = 1 << 14


def fir_ties(fixed: FixedFir, rng: np.random.Generator) -> Codes:
    """Noise in which pairs of samples are solved for, to put a sum on or next to a boundary.

    Where the input has too few bits to reach a boundary, it stays noise.
    """
    codes = fixed.codes
    # The first tap with the fewest trailing zeros reaches every residue that any input can.
    unit, tap = min((code & -code, i) for i, code in enumerate(codes) if code)
    others = [i for i, code in enumerate(codes) if code and i != tap]
    partner = min(others, key=lambda i: abs(i - tap), default=tap + 1)
    pair = codes[tap] // unit, codes[partner] // unit if others else 0
    period = max((1 << fixed.shift) // unit, 1)
    stride = max(tap, partner) + 1

    x: list[int] = []
    for residue in boundaries(period) * _ROUNDS:
        x += quiet_noise(fixed, rng, stride)
        rest = sum(map(mul, codes, reversed(x))) // unit
        nudge = _smallest_solution(pair, residue - rest, period)
        solved = x[-1 - tap] + nudge[0], x[-1 - partner] + nudge[1]
        if all(fixed.input.min <= sample <= fixed.input.max for sample in solved):
            x[-1 - tap], x[-1 - partner] = solved
    return np.array(x, dtype=np.int64)


def fir_ties_from_reset(fixed: FixedFir, rng: np.random.Generator, side: int) -> Codes:
    """Samples that put every sum from the first just below (-1) or above (1) a step of the output.

    These are the sums that hold a transposed chain's reset values.
    """
    codes = fixed.codes[next(i for i, code in enumerate(fixed.codes) if code) :]
    period = 1 << fixed.shift
    directed = {Rounding.FLOOR: 0, Rounding.TOWARD_ZERO: 0, Rounding.CEIL: 1}
    target = directed.get(fixed.rounding, period // 2) - (side < 0)
    trials = np.array(quiet_noise(fixed, rng, _FROM_RESET_TRIALS))
    # Products wrap modulo 2**64, which keeps their residues.
    products, mask = trials * (side * codes[0]), min(period, 1 << 63) - 1
    x: list[int] = []
    for _ in range(min(len(codes), _FROM_RESET_SAMPLES)):
        rest = side * (sum(map(mul, codes[1:], reversed(x))) - target) & mask
        x.append(int(trials[np.argmin((products + rest) & mask)]))
    return np.array(x + [0] * (len(fixed.codes) - len(codes)), dtype=np.int64)


def ladder_ties(fixed: FixedLaguerre, rng: np.random.Generator) -> Codes:
    """Each sample is the one, of many, whose sum is nearest a boundary.

    The sections round, so the sum is not linear and cannot be solved for.
    """
    period = 1 << fixed.shift
    states = [0] * fixed.ladder.sections
    x = []
    for residue in np.resize(np.array(boundaries(period), dtype=object), _LADDER_SAMPLES):
        trials = {
            sample: step_ladder(fixed.ladder, states, sample)
            for sample in quiet_noise(fixed, rng, _LADDER_STEPS // len(states))
        }
        misses = {s: (weighted_sum(fixed, v) - residue) % period for s, v in trials.items()}
        x.append(min(misses, key=lambda s: min(misses[s], period - misses[s])))
        states = trials[x[-1]]
    return np.array(x, dtype=np.int64)


def boundaries(period: int) -> list[int]:
    """Ties and exact results, each with its two neighbours."""
    return [centre + offset for offset in (0, -1, 1) for centre in (period // 2, 0)]


def quiet_noise(fixed: FixedLinear, rng: np.random.Generator, count: int) -> list[int]:
    """Noise in the middle quarter of the input's range, which leaves room to adjust it."""
    middle = (fixed.input.min + fixed.input.max + 1) // 2
    reach = max(1 << fixed.input.bits >> 3, 1)
    return [int(v) for v in rng.integers(middle - reach, middle + reach, count, endpoint=True)]


def _smallest_solution(pair: _Point, target: int, modulus: int) -> _Point:
    """A short (p, q) with pair[0] p + pair[1] q = target (mod modulus), for odd pair[0]."""
    inverse = pow(pair[0], -1, modulus)
    # The solutions are a lattice, shifted. Reduce its basis (Gauss), then round (Babai).
    long, short = (modulus, 0), (-inverse * pair[1] % modulus, 1)
    while _dot(remainder := _reduce(long, short), remainder) < _dot(short, short):
        long, short = short, remainder
    point = (inverse * target % modulus, 0)
    across = _divide(_cross(point, short), _cross(remainder, short))
    return _reduce((point[0] - across * remainder[0], -across * remainder[1]), short)


def _reduce(point: _Point, step: _Point) -> _Point:
    """`point` less the multiple of `step` that leaves it shortest."""
    times = _divide(_dot(point, step), _dot(step, step))
    return point[0] - times * step[0], point[1] - times * step[1]


def _dot(a: _Point, b: _Point) -> int:
    return a[0] * b[0] + a[1] * b[1]


def _cross(a: _Point, b: _Point) -> int:
    return a[0] * b[1] - a[1] * b[0]


def _divide(numerator: int, denominator: int) -> int:
    """The nearest integer to the quotient."""
    return (2 * numerator + denominator) // (2 * denominator)
