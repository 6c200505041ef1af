"""Generated C on disk, strict compilers, and seeded filters of every shape."""

import random
import subprocess
from dataclasses import replace

import numpy as np
from scipy import signal

from support.filters import fir_filter, laguerre_filter
from tapwright.base.errors import InputError
from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.bounds.input_stage import check_core
from tapwright.emit.c.files import emit_c
from tapwright.model.input_stage import InputStage, Start
from tapwright.verify.stimuli.cases import make_cases

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]


def write_c(folder, filter):
    for name, text in emit_c(filter).items():
        (folder / name).write_text(text)
    return folder / f"{filter.name}.c"


def run_tool(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


def _format(signed, bits, frac):
    return str(Format(signed, bits, frac))


def _formats(rng, input_bits, code_bits, sum_bits, extra_frac=0):
    """Formats whose output lies anywhere from far above the sum's bits to far below them."""
    output_bits = rng.choice([2, 7, 8, 12, 16, 16, 16, 24, 31, 32, 33, 48, 63, 64])
    headroom = rng.choice([-70, -9, -3, -2, -1, -1, 0, 0, 1, 70])
    shift = sum_bits - output_bits + headroom
    return {
        "input": _format(rng.random() < 0.7, input_bits, 0),
        "coefficients": _format(True, code_bits, 0),
        "output": _format(output_bits == 64 or rng.random() < 0.8, output_bits, extra_frac - shift),
        "rounding": rng.choice(list(Rounding)),
        "overflow": rng.choice(list(Overflow)),
    }


def _codes(rng, count, bits):
    top = 1 << (bits - 1)
    scale = rng.choice([1, 1, max(count // 2, 1)])
    zeros = rng.choice([0, 0, 0.2, 0.7])
    choices = [-top, top - 1, *(rng.randrange(-top, top) for _ in range(8 * count))]
    return [0 if rng.random() < zeros else rng.choice(choices) // scale for _ in range(count)]


def random_fir(seed, *, input_bits=(2, 8, 12, 16, 16, 17, 24, 32, 32), taps=None, **options):
    rng = random.Random(seed)
    input_bits, code_bits = rng.choice(input_bits), rng.choice([2, 9, 16, 16, 16, 18, 32, 32])
    count = taps or rng.choice([1, 2, 3, 4, 7, 8, 11, 16, 21, 34])
    codes = _codes(rng, count, code_bits)
    if fold := rng.choice([0, 1, -1]):
        half = [max(code, 1 - (1 << (code_bits - 1))) for code in codes[: count // 2]]
        codes = [*half, *codes[-1:] * (count % 2 * (fold > 0)), *[0] * (count % 2 * (fold < 0))]
        codes += [fold * code for code in reversed(half)]
    codes[0] += not any(codes)
    sum_bits = input_bits + sum(map(abs, codes)).bit_length()
    return fir_filter(codes, **_formats(rng, input_bits, code_bits, sum_bits), **options)


def random_ladder(seed, **options):
    rng = random.Random(seed)
    input_bits, code_bits = rng.choice([2, 8, 12, 16, 16, 16, 24, 32]), rng.choice([4, 16, 16, 32])
    frac = rng.choice([1, 4, 8, 15, 21, 30])
    code = round(rng.choice([0, 0.3, 0.5, 0.9, 0.98, -0.6, -0.95]) * ((1 << frac) - 1) - 0.4)
    guard_bits = rng.choice([0, 3, 6, 8, 20, 40])
    codes = _codes(rng, rng.choice([1, 2, 3, 6, 17]), code_bits)
    codes[0] += not any(codes)
    sum_bits = input_bits + guard_bits + sum(map(abs, codes)).bit_length() + 2
    formats = _formats(rng, input_bits, code_bits, sum_bits, guard_bits)
    return laguerre_filter(code, frac, codes, guard_bits=guard_bits, **formats, **options)


def staged(filter, **stage):
    return replace(filter, fixed=replace(filter.fixed, input_stage=InputStage(**stage)))


def random_wrapped(seed, **options):
    """A FIR or a ladder with an input stage, several channels, or both."""
    rng = random.Random(seed)
    while True:
        make = rng.choice([random_fir, random_ladder])
        filter = make(rng.randrange(10**6), **options)
        fixed, span = filter.fixed, 1 << filter.fixed.input.bits
        modulus = rng.choice([span, span, rng.randint(2, span), None])
        max_step = rng.randint(1, min((modulus or span) // 2, rng.choice([100, span])))
        stage = rng.choice(
            [
                {},
                {"start": Start.FIRST_SAMPLE},
                {"start": rng.choice(list(Start)), "modulus": modulus or span},
                {"start": rng.choice(list(Start)), "modulus": modulus, "max_step": max_step},
            ]
        )
        if "modulus" in stage:
            # Antisymmetric codes sum to 0, which is a null at DC for a ladder too.
            half = [code // 2 for code in fixed.codes]
            codes = tuple(a - b for a, b in zip(half, reversed(half), strict=True))
            filter = replace(filter, fixed=replace(fixed, codes=codes))
        filter = replace(staged(filter, **stage), channels=rng.choice([1, 1, 2, 3]) if stage else 5)
        try:
            if any(filter.fixed.codes):
                check_core(filter.fixed)
                return filter
        except InputError:
            pass


def low_pass(taps, cutoff=0.2, gain=1.0, bits=15):
    return np.round(signal.firwin(taps, cutoff) * gain * 2**bits).astype(int).tolist()


def _sparse(length, step):
    return [(i * 37 % 201 - 100) * (i % step == 0 or i % 97 == 5) for i in range(length)]


# One filter for each way in which the Cortex-M kernels lay out their work.
SHAPES = {
    "one_tap": ([-32768], {}),
    "delayed": ([0, 0, 0, 9, -700, 0, 0], {"rounding": "half-even"}),
    "antisymmetric": ([523, 1335, -2973, 0, 2973, -1335, -523], {"rounding": "floor"}),
    "even_length": (low_pass(36), {"output": "Q2.30"}),
    "unfolded": (low_pass(80)[35:], {"rounding": "toward-zero", "overflow": "wrap"}),
    "loud": (low_pass(31, 0.28, 3.4), {"rounding": "half-away"}),
    "rails": ([-32768] * 4, {"output": "Q4.12"}),
    "unsigned": (low_pass(13), {"input": "UQ0.16", "output": "UQ0.16", "rounding": "ceil"}),
    "twelve_bits": (low_pass(9), {"input": "Q1.11", "output": "Q1.11"}),
    "bytes": (low_pass(6, bits=7), {"input": "UQ8.0", "coefficients": "Q1.7", "output": "UQ8.0"}),
    "wide_taps": (low_pass(19, 0.5, bits=17), {"coefficients": "Q1.17"}),
    "widest_taps": ([2**31 - 1, -(2**31), 12345], {"coefficients": "Q1.31", "output": "Q3.46"}),
    "long": (low_pass(301, 0.13, 0.7, 17), {"coefficients": "Q-1.17"}),
    "long_and_loud": (low_pass(400, 0.9, 4, 13)[150:], {"output": "Q4.12"}),
    "long_halfband": (low_pass(531, 0.5, 1, 23), {"coefficients": "Q1.23"}),
    "sparse": (_sparse(700, 5), {}),
}


def shaped_fir(shape, **options):
    codes, formats = SHAPES[shape]
    return fir_filter(codes, **formats, **options)


def short_cases(fixed, channels=1):
    """The two stimuli that find most: noise, and the signs that reach the proved bounds."""
    return make_cases(fixed, channels)[:2]
