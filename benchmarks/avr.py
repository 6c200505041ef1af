"""Generated C on a simulated 8-bit ATmega328P, whose int has 16 bits: cycles, flash and RAM.

Needs Debian's gcc-avr, avr-libc and simavr. Every run must give the reference's bits.
"""

import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from filters import benchmark_filter, q15_filter
from tables import heading, row
from tapwright.base.formats import Format
from tapwright.emit.c.files import emit_c
from tapwright.model.spec import CGoal, COptions, CTarget
from tapwright.reference.engine import reference_engine

SAMPLES = 100
OPTIONS = {
    "Default": COptions(),
    '`target = "cortex-m0"`': COptions(target=CTarget.CORTEX_M0),
    '`optimize = "size"`': COptions(optimize=CGoal.SIZE),
}
COMPILE = ["avr-gcc", "-mmcu=atmega328p", "-std=c99", "-Os", "-ffunction-sections"]

# Prints the size of the state, then each output and the clocks that Timer 1 counted round its step.
MAIN = """
#include <avr/interrupt.h>
#include <avr/sleep.h>
#include <stdlib.h>
#include "dut.h"

static const dut_input_t x[] = {INPUTS};
static dut_state state;

static void print(long value)
{
    char text[12], *next = ltoa(value, text, 10);
    do {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *next ? *next : '\\n';
    } while (*next++);
}

int main(void)
{
    UCSR0B = 1 << TXEN0;
    TCCR1B = 1;
    dut_init(&state);
    print(sizeof state);
    for (size_t i = 0; i < sizeof x / sizeof *x; i++) {
        TCNT1 = 0;
        const dut_output_t y = dut_step(&state, x[i]);
        const uint16_t clocks = TCNT1;
        print(y);
        print(clocks);
    }
    cli();
    sleep_mode();
}
"""


def narrow(codes, input, coefficients):
    filter, word = q15_filter("dut", codes), Format.parse(input)
    formats = {"input": word, "coefficients": Format.parse(coefficients), "output": word}
    return replace(filter, fixed=replace(filter.fixed, **formats))


def filters():
    smooth = [round(code / 256) for code in benchmark_filter("lp31").fixed.codes]
    yield "1, 2, 1 on 8 bits", narrow([32, 64, 32], "Q1.7", "Q1.7")
    yield "lp31, 8-bit taps on 8 bits", narrow(smooth, "Q1.7", "Q1.7")
    yield "lp31, 8-bit taps on 10 bits", narrow(smooth, "UQ10.0", "Q1.7")
    for name in ("diff11", "lp31", "lp63"):
        yield name, replace(benchmark_filter(name), name="dut")


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout + done.stderr


def measure(filter, folder):
    """Cycles a step; the flash of init and step; the RAM of the state and of the tables."""
    fmt = filter.fixed.input
    x = np.random.default_rng(1).integers(fmt.min, fmt.max, SAMPLES, endpoint=True)
    main = MAIN.replace("INPUTS", ", ".join(map(str, x)))
    for name, text in {**emit_c(filter), "main.c": main}.items():
        (folder / name).write_text(text)
    run(folder, *COMPILE, "main.c", "dut.c", "-o", "main.elf")
    printed = run(folder, "simavr", "-m", "atmega328p", "-f", "16000000", "main.elf")
    state, *results = map(int, re.findall(r"(-?\d+)\.$", printed, re.MULTILINE))
    if results[::2] != reference_engine(filter.fixed).process(x).tolist():
        sys.exit("the AVR's output differs from the reference")
    kept = "-Wl,--gc-sections,-e,dut_step,-u,dut_init"
    run(folder, *COMPILE, "-nostartfiles", kept, "dut.c", "-o", "alone.elf")
    code, tables = map(int, run(folder, "avr-size", "alone.elf").splitlines()[1].split()[:2])
    return f"{np.mean(results[1::2]):.0f}, {code + tables}, {state + tables}"


if __name__ == "__main__":
    heading("Cycles, flash, RAM", *OPTIONS)
    with tempfile.TemporaryDirectory() as scratch:
        for title, each in filters():
            row(title, *(measure(replace(each, c=c), Path(scratch)) for c in OPTIONS.values()))
