"""Generated decimators and interpolators against CMSIS-DSP's on emulated Cortex-M cores.

Needs what cortex.py needs. Every run of either side must give the reference's bits.
"""

from dataclasses import replace

from scipy import signal

import cmsis
from cortex import best, on_each_core, ours, print_table, ratio, stimulus
from filters import CODES, q15_codes, q15_filter
from tapwright.model.check import Case
from tapwright.model.rate import Rate
from tapwright.model.spec import COptions, Reload
from tapwright.reference.engine import reference_engine
from tapwright.verify.c.target import BLOCK, estimate_cost, zig_for

# Codes, and the factor.
FILTERS = {
    "hb47": (q15_codes(signal.firwin(47, 0.5, window=("kaiser", 7))), 2),
    "lp63": (CODES["lp63"], 4),
    "dec127": (q15_codes(signal.firwin(127, 0.1)), 8),
}
# Shapes that those three do not have.
OTHERS = {
    "lp32": (q15_codes(signal.firwin(32, 0.4)), 2),
    "minphase48": (q15_codes(signal.minimum_phase(signal.firwin(95, 0.2))), 4),
    "loud63": (q15_codes(3.99 * signal.firwin(63, 0.25)), 4),
    "lp511": (q15_codes(signal.firwin(511, 0.055)), 16),
}
# What CMSIS-DSP has no function for.
UNMATCHED = {
    "147/160, 3528 taps": (
        q15_codes(147 * signal.firwin(3528, 1 / 160)),
        Rate(147, 160),
        Reload.NONE,
    ),
    "lp63, reloadable": (CODES["lp63"], Rate(), Reload.ANY),
    "lp63, down 4, reloadable": (CODES["lp63"], Rate(down=4), Reload.ANY),
}


def filter_and_case(codes, rate, target, reloadable=Reload.NONE):
    filter = q15_filter("dut", codes, c=COptions(target=target))
    fixed, x = replace(filter.fixed, rate=rate, reloadable=reloadable), stimulus(codes)
    case = Case(name=rate.describe(), x=x, y=reference_engine(fixed).process(x))
    return replace(filter, fixed=fixed, design=fixed.realized), case


def core(target):
    return target.removeprefix("cortex-").upper()


def compare(name, rate, target, builds, folder):
    codes, factor = (FILTERS | OTHERS)[name]
    filter, case = filter_and_case(codes, rate, target)
    own, clang = ours(filter, case, folder), estimate_cost(filter, zig_for(target))
    kernels = [cmsis.INTERPOLATOR] if rate.up > 1 else cmsis.DECIMATORS
    runs = [b.resample(kernel, codes, factor, case.x, BLOCK) for b in builds for kernel in kernels]
    peer, inputs = best(runs, case), rate.down / rate.up
    return [
        core(target),
        f"{name}, {rate.describe()}",
        f"{peer.cycles:.1f} / {own['block_cycles'] * inputs:.1f}",
        ratio(peer.cycles, own["block_cycles"] * inputs),
        f"{clang['block_cycles'] * inputs:.1f}",
        f"{peer.flash} / {own['code_bytes']}",
        f"{peer.ram} / {own['ram']}",
    ]


def alone(name, target, folder):
    codes, rate, reloadable = UNMATCHED[name]
    own = ours(*filter_and_case(codes, rate, target, reloadable), folder)
    cycles = own["block_cycles"] * rate.down / rate.up
    return [core(target), name, f"{cycles:.0f}", str(own["code_bytes"]), str(own["ram"])]


def main():
    compared, unmatched = [], []
    for target, builds, folder in on_each_core(__doc__):
        for way in ("down", "up"):
            for name, (_, factor) in (FILTERS | OTHERS).items():
                compared.append(compare(name, Rate(**{way: factor}), target, builds, folder))
        unmatched += [alone(name, target, folder) for name in UNMATCHED]
    print(
        f"Estimated cycles an output at {BLOCK} inputs a call, and bytes, CMSIS-DSP / Tapwright:\n"
    )
    print_table(
        ["Core", "Filter", "Cycles", "Ratio", "Tapwright by clang", "Flash", "RAM"], compared
    )
    print_table(["Core", "Filter", "Cycles", "Flash", "RAM"], unmatched)


if __name__ == "__main__":
    main()
