"""Generated C on disk, strict compilers, and seeded filters of every shape."""

import random
import subprocess

from support.filters import fir_filter, laguerre_filter
from tapwright.emit.c import emit_c
from tapwright.fixed.formats import Format, Overflow, Rounding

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
    sum_bits = input_bits + sum(map(abs, codes)).bit_length()
    return fir_filter(codes, **_formats(rng, input_bits, code_bits, sum_bits), **options)


def random_ladder(seed, **options):
    rng = random.Random(seed)
    input_bits, code_bits = rng.choice([2, 8, 12, 16, 16, 16, 24, 32]), rng.choice([4, 16, 16, 32])
    frac = rng.choice([1, 4, 8, 15, 21, 30])
    code = round(rng.choice([0, 0.3, 0.5, 0.9, 0.98, -0.6, -0.95]) * ((1 << frac) - 1) - 0.4)
    guard_bits = rng.choice([0, 3, 6, 8, 20, 40])
    codes = _codes(rng, rng.choice([1, 2, 3, 6, 17]), code_bits)
    sum_bits = input_bits + guard_bits + sum(map(abs, codes)).bit_length() + 2
    formats = _formats(rng, input_bits, code_bits, sum_bits, guard_bits)
    return laguerre_filter(code, frac, codes, guard_bits=guard_bits, **formats, **options)
