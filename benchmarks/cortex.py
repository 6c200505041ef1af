"""Generated C against CMSIS-DSP on emulated Cortex-M cores: estimated cycles, flash and RAM.

Needs arm-none-eabi-gcc with newlib, and the extras `cortex` and `zig`. Every run of either side
must give the reference's bits.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import signal

import cmsis
from filters import CODES, q15_codes, q15_filter
from tables import heading, row
from tapwright.emit.c.files import emit_c
from tapwright.model.check import Case, Status
from tapwright.model.spec import CGoal, COptions, CTarget
from tapwright.reference.engine import reference_engine
from tapwright.verify.c.target import BLOCK, check_c_target, estimate_cost, gcc_for, zig_for

TARGETS = (CTarget.CORTEX_M4, CTarget.CORTEX_M0)
# Shapes that the four benchmark filters do not have.
OTHERS = {
    "halfband47": q15_codes(signal.firwin(47, 0.5)),
    "minphase40": q15_codes(signal.minimum_phase(signal.firwin(79, 0.2))),
    "loud31": q15_codes(3.4 * signal.firwin(31, 0.28)),
    "lp401": q15_codes(signal.firwin(401, 0.13, window="boxcar") * 0.7),
}


def stimulus(codes):
    """Full-scale noise, then the signs that drive the sum furthest."""
    noise = np.random.default_rng(1).integers(-32768, 32768, 2 * BLOCK)
    x = np.concatenate([noise, 32767 * np.sign(codes[::-1])])
    return np.append(x, np.zeros(-len(x) % BLOCK, dtype=np.int64))


def ours(filter, case, folder):
    for name, text in emit_c(filter).items():
        (folder / name).write_text(text)
    check = check_c_target(folder, filter, [case])
    if check.status is not Status.PASSED:
        sys.exit(f"{filter.name}: {check.detail}")
    return check.figures


def best(results, case):
    """The quickest run with the right bits. Only the fast kernel may lack them: its sum wraps."""
    right = []
    for result in results:
        if np.array_equal(result.y, case.y):
            right.append(result)
        elif "fast" not in result.label:
            sys.exit(f"{case.name}: {result.label} differs from the reference")
    return min(right, key=lambda result: result.cycles)


def ratio(theirs, cycles):
    return f"{theirs / cycles:.2f}x"


def measure(name, codes, target, builds, folder):
    """One row of each table."""
    filter, x = q15_filter(name, codes, c=COptions(target=target)), stimulus(codes)
    case = Case(name=name, x=x, y=reference_engine(filter.fixed).process(x))
    own = ours(filter, case, folder)
    small = ours(
        q15_filter(name, codes, c=COptions(target=target, optimize=CGoal.SIZE)), case, folder
    )
    clang = estimate_cost(filter, zig_for(target))
    single, blocks = (
        best([b.fir(kernel, codes, x, size) for b in builds for kernel in cmsis.FIR_KERNELS], case)
        for size in (1, BLOCK)
    )
    ring = best([build.ring(codes, x) for build in builds], case)
    core = target.removeprefix("cortex-").upper()
    speed = [
        f"{single.cycles:.0f} / {own['step_cycles']:.0f}",
        ratio(single.cycles, own["step_cycles"]),
        f"{blocks.cycles:.1f} / {own['block_cycles']:.1f}",
        ratio(blocks.cycles, own["block_cycles"]),
        f"{ring.cycles:.0f}",
        f"{clang['step_cycles']:.0f}, {clang['block_cycles']:.1f}",
    ]
    size = [
        f"{blocks.flash} / {own['code_bytes']}",
        f"{blocks.ram} / {own['ram']}",
        f"{small['code_bytes']}, {small['ram']}, {small['step_cycles']:.0f}",
    ]
    return [core, name, *speed], [core, name, *size]


def print_table(header, rows):
    heading(*header)
    for cells in rows:
        row(*cells)
    print()


def on_each_core(description):
    """Read the command line, then give each core with CMSIS-DSP's builds and a scratch folder."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--sdist", type=Path, help=f"the archive of {cmsis.RELEASE}, if at hand")
    sdist = parser.parse_args().sdist
    if not (gcc_for(CTarget.CORTEX_M4) and zig_for(CTarget.CORTEX_M4)):
        sys.exit("this needs arm-none-eabi-gcc, and: pip install 'tapwright[cortex,zig]'")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        root = cmsis.fetch(folder, sdist)
        for target in TARGETS:
            yield target, list(cmsis.builds(root, target, folder)), folder


def main():
    rows = []
    for bench in on_each_core(__doc__):
        rows += [measure(*item, *bench) for item in (CODES | OTHERS).items()]
    print("Estimated cycles a sample, CMSIS-DSP / Tapwright:\n")
    header = ["1 a call", "Ratio", f"{BLOCK} a call", "Ratio", "CMSIS ring", "Tapwright by clang"]
    print_table(["Core", "Filter", *header], [speed for speed, _ in rows])
    print("Bytes, CMSIS-DSP / Tapwright:\n")
    header = ["Flash", "RAM", '`optimize = "size"`: flash, RAM, cycles']
    print_table(["Core", "Filter", *header], [size for _, size in rows])


if __name__ == "__main__":
    main()
