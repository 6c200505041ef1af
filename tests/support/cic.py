"""Seeded CIC specs, and their outputs from the definition."""

import random
from fractions import Fraction

import numpy as np

from support.oracle import ROUNDERS, cast


def cic_spec(stages, rate, *, delay=1, passbands=None, **keys):
    filter = {"kind": "cic", "stages": stages, "differential_delay": delay}
    filter |= {"passbands": passbands} if passbands else {}
    return {"name": "dut", "filter": filter, "rate": rate, **keys}


def random_cic(seed, **keys):
    pick = random.Random(seed).choice
    factor, channels = pick([2, 3, 4, 5, 8, 11]), pick([1, 1, 2, 3, 8])
    rate = {"up": factor} if seed % 2 else {"down": factor, "phase": pick(range(factor))}
    fixed = {
        "input": pick(["Q1.15", "Q2.0", "UQ12.0", "Q4.20", "Q1.31", "UQ0.32"]),
        "output": pick([5, 16, 40, "Q0.9", "UQ3.7"]),
        "rounding": pick(list(ROUNDERS)),
        "overflow": pick(["saturate", "wrap"]),
    }
    stages = pick([1, 2, 3, 4, 5, 9])
    return cic_spec(stages, rate, delay=pick([1, 1, 2, 3]), fixed=fixed, channels=channels, **keys)


def boxcar_codes(spec):
    filter, rate = spec["filter"], spec["rate"]
    width = rate.get("up", rate.get("down")) * filter["differential_delay"]
    codes = np.ones(1, dtype=object)
    for _ in range(filter["stages"]):
        codes = np.convolve(codes, np.ones(width, dtype=object))
    return codes


def scale_bits(spec):
    """The least power of two that brings a constant out at or under itself."""
    gain = sum(boxcar_codes(spec)) // spec["rate"].get("up", 1)
    return next(bits for bits in range(200) if 2**bits >= gain)


def cic_sums(spec, x):
    up, down, phase = (spec["rate"].get(*key) for key in (("up", 1), ("down", 1), ("phase", 0)))
    stuffed = np.zeros(len(x) * up, dtype=object)
    stuffed[::up] = [int(sample) for sample in x]
    return np.convolve(stuffed, boxcar_codes(spec))[: len(stuffed)][phase::down]


def cic_outputs(spec, fixed, x):
    step = Fraction(2) ** (fixed.output.frac - fixed.input.frac - scale_bits(spec))
    return [cast(total * step, fixed) for total in cic_sums(spec, x)]
