"""Generated C, the C engine and the Python reference against scipy.signal.lfilter."""

import shlex
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import tapwright
from filters import CODES, benchmark_filter
from tables import heading, row
from tapwright.emit.c.files import emit_c
from tapwright.verify.c.compiler import host_compiler

SAMPLES = 10_000_000
REPEATS = 7

# Prints the least seconds for one call over all the samples, and leaves the output in a file.
BARE = """
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <time.h>
#include "NAME.h"

static int16_t x[SAMPLES], y[SAMPLES];

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &t);
    return t.tv_sec + t.tv_nsec * 1e-9;
}

int main(void)
{
    NAME_state s;
    double least = 1e9;
    if (fread(x, sizeof x, 1, fopen("x.bin", "rb")) != 1) return 1;
    for (int i = 0; i < REPEATS; i++) {
        NAME_init(&s);
        const double start = now();
        NAME_process(&s, x, y, SAMPLES);
        const double taken = now() - start;
        least = taken < least ? taken : least;
    }
    printf("%.9f", least);
    return fwrite(y, sizeof y, 1, fopen("y.bin", "wb")) != 1;
}
"""


def bare_c(filter, x, folder):
    """The seconds and the output of NAME_process in a program of its own."""
    for name, text in {**emit_c(filter), "bare.c": BARE.replace("NAME", filter.name)}.items():
        (folder / name).write_text(text)
    x.tofile(folder / "x.bin")
    flags = shlex.split(f"-std=c99 -O3 -march=native -DSAMPLES={SAMPLES} -DREPEATS={REPEATS}")
    host_compiler().run([*flags, f"{filter.name}.c", "bare.c", "-o", "bare"], folder)
    seconds = float(subprocess.check_output([folder / "bare"], cwd=folder))
    return seconds, np.fromfile(folder / "y.bin", dtype=np.int16)


def timed(function, x):
    """The least seconds of a call, and the first call's output."""
    outputs, seconds = [], []
    for _ in range(REPEATS):
        start = time.process_time()
        y = function(x)
        seconds.append(time.process_time() - start)
        outputs = outputs or [y]
    return min(seconds), outputs[0]


def measure(name, x, folder):
    filter = benchmark_filter(name)
    bare, bare_y = bare_c(filter, x, folder)
    scipy, _ = timed(lambda floats: lfilter(filter.fixed.taps, 1.0, floats), x / 2**15)
    python, python_y = timed(tapwright.Stream(filter).process_codes, x)
    engine, engine_y = timed(tapwright.Stream(filter, engine="c").process_codes, x)
    if not (np.array_equal(bare_y, python_y) and np.array_equal(engine_y, python_y)):
        raise SystemExit(f"{name}: the C and the reference differ")
    rates = [f"{SAMPLES / seconds / 1e6:.0f}" for seconds in (scipy, bare, engine, python)]
    ratios = [f"{value:.2f}x" for value in (scipy / bare, engine / bare, scipy / python)]
    return *rates, *ratios


def main():
    x = np.random.default_rng(1).integers(-32768, 32768, SAMPLES, dtype=np.int16)
    print("Millions of samples a second:\n")
    ratios = ("C over `lfilter`", "Engine's time over C's", "Reference over `lfilter`")
    heading("Filter", "`lfilter`", "Bare C", "`c` engine", "Reference", *ratios)
    with tempfile.TemporaryDirectory() as folder:
        for name in CODES:
            row(name, *measure(name, x, Path(folder)))


if __name__ == "__main__":
    main()
