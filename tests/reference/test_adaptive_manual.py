"""The section "Arithmetic" of docs/adaptive.md, as a reader would code it from a manifest.

`Reader` follows the page line by line, in exact fractions, and uses nothing of Tapwright's.
"""

import json
from collections import defaultdict
from fractions import Fraction
from math import floor, trunc

import numpy as np
import pytest

import tapwright

TWO = Fraction(2)


def nearest(value):
    return floor(value + Fraction(1, 2))


def sat(value, bits):
    return max(-(2 ** (bits - 1)), min(value, 2 ** (bits - 1) - 1))


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


def q_format(text):
    """The bits and the fraction bits of Qm.n."""
    whole, frac = map(int, text.removeprefix("Q").split("."))
    return whole + frac, frac


class Reader:
    def __init__(self, arithmetic, formats):
        vars(self).update(arithmetic)
        self.formats = {name: q_format(text) for name, text in formats.items()}
        self.W, self.F = self.working["bits"], self.working["frac"]
        self.G, self.S = self.guard_bits - self.state_shift, self.signal_bits
        self.H = self.F + self.desired_shift
        self.N = sum(ladder["sections"] for ladder in self.ladders)
        self.w, self.z, self.E = ([0] * self.N for _ in range(3))
        # Signals are indexed by their name and the sample, and are 0 before the first.
        self.past, self.k = defaultdict(int), defaultdict(int)
        self.n, self.random, self.solved, self.descents = 0, 0x9E3779B9, True, 0

    def stage(self, name, stage, value):
        past, n = self.past, self.n
        past[name, "in", n] = value
        total = sum(b * past[name, "in", n - k] for k, b in enumerate(stage["b"]))
        total -= sum(a * past[name, "out", n - 1 - k] for k, a in enumerate(stage["a"]))
        past[name, "out", n] = trunc(total / TWO ** stage["frac"])
        return past[name, "out", n]

    def regressors(self, x):
        v, n, u = self.past, self.n, []
        shaped = floor(x * TWO**self.guard_bits)
        for index, stage in enumerate(self.prefilter):
            shaped = self.stage(f"prefilter {index}", stage, shaped)
        for i, ladder in enumerate(self.ladders):
            t = self.stage(f"scale {i}", self.scales[i], shaped)
            p = ladder["pole_code"] / TWO ** ladder["pole_frac"]
            v[i, 0, n] = t + trunc(p * v[i, 0, n - 1])
            for m in range(1, ladder["sections"]):
                v[i, m, n] = v[i, m - 1, n - 1] + trunc(p * (v[i, m, n - 1] - v[i, m - 1, n]))
            u += [floor(v[i, m, n] / TWO**self.state_shift) for m in range(ladder["sections"])]
        return u

    def step(self, x, d, adapt):
        u = self.regressors(x)
        bits, frac = self.formats["output"]
        extra = self.formats["input"][1] + self.G + self.F - frac
        self.sum = dot(self.w, u)
        self.n += 1
        if adapt:
            self.random ^= (self.random << 13) % 2**32
            self.random ^= self.random >> 17
            self.random ^= (self.random << 5) % 2**32
            desired = floor(d * TWO ** (self.G - self.desired_shift))
            if self.algorithm == "nlms":
                self.descend(u, desired, self.rate_code, self.rate_frac, 0)
            else:
                self.rls(u, desired)
        return sat(nearest(self.sum / TWO**extra), bits)

    def read_weights(self):
        return [w / 2**self.F for w in self.w]

    def divide(self, n, energy, f):
        energy += self.energy_floor
        length = energy.bit_length()
        reciprocal = floor(TWO**31 / (floor(energy * TWO ** (16 - length)) + 1))
        total = length + 15 + self.energy_shift - f
        s = min(max(total - (self.S - 16), 0), 62)
        return sat(trunc(n * reciprocal / TWO ** (total - s)), 32), s

    def dither(self, value, s):
        return floor((value + self.random * (2**32 + 1) % 2**s) / TWO**s)

    def descend(self, u, desired, code, frac, energy):
        self.descents += 1
        excess = sat(nearest(dot(self.w, u) / TWO**self.H) - desired, self.S)
        b = (code - 1).bit_length()
        energy += floor(dot(u, u) / TWO**self.energy_shift)
        f = self.H + self.fine_bits + b - frac
        g, s = self.divide(trunc(excess * code / TWO**b), energy, f)
        for m in range(self.N):
            self.z[m] = sat(self.z[m] + self.dither(-g * u[m], s), self.W + self.fine_bits)
            self.w[m] = floor(self.z[m] / TWO**self.fine_bits)

    def rls(self, u, desired):
        count, k, energies = self.N, self.k, self.E
        r, c = [*u, desired], 2**24
        for i in range(count):
            q = trunc(c * r[i] / TWO**24)
            energies[i] -= floor(energies[i] / TWO**self.rate_frac) * self.rate_code
            energies[i] += floor(q * r[i] / TWO**self.energy_shift)
            g, s = self.divide(q, energies[i], 24)
            c -= floor(g * q / TWO**s)
            for j in range(i + 1, count + 1):
                r[j] = sat(r[j] + nearest(-k[i, j] * r[i] / TWO**24), self.S)
                k[i, j] = sat(k[i, j] + self.dither(g * r[j], s), 32)
        h = [0] * count
        for i in reversed(range(count)):
            later = sum(k[i, j] * h[j] for j in range(i + 1, count))
            h[i] = nearest((k[i, count] * 2**self.H - later) / TWO**24)
        if self.residual_output and not self.solved:
            self.sum = (desired - r[count]) * 2**self.H
        self.solved = all(each == sat(each, self.W) for each in h)
        if self.solved:
            self.w, self.z = h, list(h)
        else:
            self.descend(u, desired, 1, 0, energies[0])


PREFILTER = {"b": [0.1, 0.05], "a": [1, -1.1, 0.55, -0.125]}


@pytest.mark.parametrize(
    ("table", "formats"),
    [
        ({"sections": 4, "pole": 0.9}, {}),
        ({"sections": [1, 2], "pole": [0, -0.6], "forgetting": 0.97, "prefilter": PREFILTER}, {}),
        (
            {"sections": 2, "pole": 0.5, "forgetting": 0.99999},
            {"input": "Q1.31", "coefficients": "Q9.11"},
        ),
        ({"algorithm": "nlms", "sections": 5, "pole": 0.8, "step": 0.3}, {"output": "Q3.17"}),
    ],
    ids=["rls", "prefilter", "shifts", "nlms"],
)
@pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")
def test_the_manual_defines_every_bit(table, formats, tmp_path):
    formats = {"input": "Q1.15", "coefficients": "Q3.21", **formats}
    formats.setdefault("output", formats["input"])
    spec = {"name": "echo", "filter": {"kind": "adaptive-laguerre", **table}, "fixed": formats}
    tapwright.build(tapwright.load_spec(spec), tmp_path, verify=False)
    manifest = json.loads((tmp_path / "echo.json").read_text())
    reader, stream = Reader(manifest["arithmetic"], formats), tapwright.Stream(tmp_path)
    steps = {name: 2.0**-frac for name, (_, frac) in reader.formats.items()}
    rng = np.random.default_rng(0)
    # A faint x under a loud d drives the weights to their limits. The third part is frozen.
    for level, adapt in ((2e-4, True), (0.9, True), (0.3, False), (0.0, True), (0.02, True)):
        x, d = np.rint(rng.uniform(-1, 1, (2, 30)) * [[level], [0.9]] / steps["input"])
        stream.set_adapt(adapt)
        y = stream.process(x * steps["input"], d * steps["input"]) / steps["output"]
        assert y.tolist() == [reader.step(int(a), int(b), adapt) for a, b in zip(x, d, strict=True)]
        assert stream.weights.tolist() == reader.read_weights()
    assert reader.descents
