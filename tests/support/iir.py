"""Seeded IIR specs."""

import random

import numpy as np

from tapwright.base.formats import Rounding


def random_sections(rng, count, slowest):
    """Stable rows with real or complex poles, and zeros anywhere, on the unit circle too."""
    rows = []
    for _ in range(count):
        radius = 1 - (1 - slowest) ** rng.random()
        angle = np.pi * rng.choice([rng.random(), rng.random() ** 4, 1 - rng.random() ** 3])
        pole, zero = radius * np.exp(1j * angle), np.exp(1j * np.pi * rng.random())
        poles = rng.choice(
            [[pole, pole.conjugate()]] * 3 + [[radius, rng.uniform(-0.9, 0.9)], [radius]]
        )
        zeros = rng.choice(
            [[1, 1], [-1, -1], [1, -1], [1], [-1], [], [zero, zero.conjugate()], [0.3, -1.7]]
        )
        b, a = ([*np.atleast_1d(np.poly(roots)).real, 0, 0][:3] for roots in (zeros, poles))
        rows.append([each * (1 - radius) for each in b] + a)
    return rows


def random_iir_spec(seed, *, most=4, slowest=0.995, **keys):
    rng = random.Random(seed)
    fixed = {
        "input": rng.choice(["Q1.15", "Q1.15", "UQ12.0", "Q1.7", "Q8.16", "Q1.31"]),
        "output": rng.choice([8, 16, 16, 24, 32]),
        "coefficients": rng.choice([10, 16, 16, 24]),
        "rounding": rng.choice(list(Rounding)),
    }
    sos = random_sections(rng, rng.randint(1, most), slowest)
    return {"name": "f", "filter": {"kind": "iir", "sos": sos}, "fixed": fixed} | keys
