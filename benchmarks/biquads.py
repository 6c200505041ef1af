"""Two IIR sections on 16-bit data, beside CMSIS-DSP's biquads: estimated cycles, and the error.

Needs arm-none-eabi-gcc with newlib, and the extras `cortex` and `zig`.
"""

import argparse
import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.signal import sosfilt

import cmsis
import tapwright
from tables import heading, row
from tapwright.model.spec import CTarget
from tapwright.verify.c.target import BLOCK

# Fourth-order Butterworth low-passes, by their cut-off in cycles per sample.
CUTOFFS = {"easy": 0.1, "hard": 0.0005}


def stimulus():
    """A step and noise, which stay under half of full scale so that no peer overflows."""
    noise = np.random.default_rng(1).integers(-4096, 4096, 8192)
    return noise + np.repeat([8192, -8192], 4096)


def measure(label, cutoff, target, builds, folder):
    spec = {
        "name": label,
        "languages": ["c"],
        "filter": {"kind": "iir", "method": "butterworth", "order": 4, "cutoff": cutoff},
        "fixed": {"output": "Q1.15"},
        "c": {"target": target},
    }
    built = tapwright.build(spec, folder / label)
    if (check := built.checks["c_target"]).status != "passed":
        sys.exit(check.detail)
    x = stimulus()
    ideal = sosfilt(np.array(built.filter.design.sos), x)
    own = check.figures["step_cycles"], check.figures["block_cycles"]
    error = np.abs(tapwright.Stream(built.filter).process_codes(x) - ideal).max()
    yield label, target, "Tapwright", *(f"{each:.1f}" for each in own), f"{error:.2f}"

    with warnings.catch_warnings(action="ignore"):
        text = tapwright.export_coefficients(built.filter, "cmsis")
    rows = np.array(re.findall(r"-?\d+", text.partition("= {")[2]), dtype=np.int64).reshape(-1, 5)
    post_shift = int(re.search(r"POST_SHIFT (\d+)", text)[1])
    for kernel, (_, size, _) in cmsis.BIQUADS.items():
        scale = 1 << 8 * (size - 2)
        runs = [
            [build.biquads(kernel, rows, post_shift, x * scale, block) for build in builds]
            for block in (1, BLOCK)
        ]
        cycles = [min(cycles for cycles, _ in each) for each in runs]
        error = np.abs(np.rint(runs[0][0][1] / scale) - ideal).max()
        cells = (
            f"{theirs:.1f} ({theirs / ours:.2f}x)" for theirs, ours in zip(cycles, own, strict=True)
        )
        yield label, target, kernel.partition("df1_")[2], *cells, f"{error:.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sdist", type=Path, help=f"{cmsis.RELEASE}, if already downloaded")
    options = parser.parse_args()
    heading("Filter", "Core", "Code", "1 a call", f"{BLOCK} a call", "Worst error, LSB")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        root = cmsis.fetch(folder, options.sdist)
        for target in map(CTarget, ("cortex-m4", "cortex-m0")):
            builds = list(cmsis.builds(root, target, folder, cmsis.BIQUAD_SOURCES))
            for label, cutoff in CUTOFFS.items():
                for cells in measure(label, cutoff, target, builds, folder):
                    row(*cells)


if __name__ == "__main__":
    main()
