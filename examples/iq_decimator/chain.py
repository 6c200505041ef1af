"""An I/Q decimator from 12.288 MHz to 48 kHz: a CIC, its compensator and a half-band.

Each stage's output format is the next one's input, so codes pass straight along. In firmware that
is three calls of NAME_process, and in an FPGA three modules, stream to stream.
"""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

import tapwright

STAGES = [Path(__file__).with_name(f"{name}.toml") for name in ("cic", "compensator", "halfband")]
INPUT_RATE, OUTPUT_RATE = 12_288_000, 48_000
SETTLING, MEASURED = 48, 48  # output samples; the second makes bins of 1 kHz


def decimate(filters, iq, engine="python"):
    """Complex samples in, and complex samples out."""
    values = np.column_stack([iq.real, iq.imag])
    with ExitStack() as streams:
        for filter in filters:
            values = streams.enter_context(tapwright.Stream(filter, engine)).process(values)
    return values[:, 0] + 1j * values[:, 1]


def gain_db(filters, frequency, engine="python"):
    """Of a tone at half of full scale, wherever it lands. The frequency is in whole kHz."""
    t = np.arange((SETTLING + MEASURED) * INPUT_RATE // OUTPUT_RATE) / INPUT_RATE
    y = decimate(filters, 0.5 * np.exp(2j * np.pi * frequency * t), engine)[SETTLING:]
    level = abs(np.mean(y * np.exp(-2j * np.pi * frequency * np.arange(MEASURED) / OUTPUT_RATE)))
    return 20 * np.log10(max(level, 1e-12) / 0.5)


def main():
    filters = [tapwright.quantize_filter(spec) for spec in STAGES]
    for filter in filters:
        print(f"{filter.name}: {filter.design.title}")
    for khz in (1, -10, 20, 28, -77, 172, -173):
        lands = (khz + 24) % 48 - 24
        print(f"{khz:5} kHz comes out at {lands:3} kHz: {gain_db(filters, 1000 * khz):8.3f} dB")


if __name__ == "__main__":
    main()
