"""The share of small faults in the generated Verilog and C that `verify` catches.

    python benchmarks/mutants.py [--count N] [--seed N] [--language C] [ROW ...]

A mutant that does not compile is not counted. One that passes is compared with its original
(differential.py), and is listed on stderr: as a survivor if they differ, and else as equivalent.
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from enum import StrEnum
from itertools import islice
from pathlib import Path

import numpy as np

import tapwright
from differential import c_differs, random_codes, verilog_differs
from mutations import mutants
from tables import heading, row
from tapwright.emit.c.files import emit_c
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import Case, Status
from tapwright.model.spec import CTarget
from tapwright.store.folder import write_files
from tapwright.store.manifest import Stored
from tapwright.verify.c.host import CEngine, check_c
from tapwright.verify.c.target import check_c_target
from tapwright.verify.hdl.check import check_hdl
from tapwright.verify.proof.check import check_proof
from tapwright.verify.stimuli.cases import make_cases, make_long_cases

# A gain above 1, so that each of these saturates.
FIR = {"kind": "coefficients", "values": [0.031, -0.117, 0.303, 0.611, 0.303, -0.117, 0.031]}
SLOPE = {"kind": "coefficients", "values": [0.213, 0.409, 0, -0.409, -0.213]}
LADDER = {"kind": "laguerre", "pole": 0.613, "weights": [0.41, -0.27, 0.13]}
ADAPTIVE = {"kind": "adaptive-laguerre", "pole": 0.6, "sections": 2}
IIR = {"kind": "iir", "method": "butterworth", "response": "lowpass", "order": 3, "cutoff": 0.15}
CIC = {"kind": "cic", "stages": 3}
SYSTOLIC, SERIAL = {"architecture": "systolic"}, {"architecture": "serial"}
BOTH, VERILOG, C = ("Verilog", "C"), ("Verilog",), ("C",)


def design(languages, filter, fixed=None, **tables):
    formats = {"input": "Q1.11", "output": "Q1.11"} | (fixed or {})
    return languages, {"name": "dut", "filter": filter, "fixed": formats, **tables}


# A language is left out where another row has the same code in it.
DESIGNS = {
    "FIR, shift-add": design(BOTH, FIR),
    "FIR, faithful": design(BOTH, FIR, {"accuracy": "faithful"}),
    "FIR, systolic; C for size": design(
        BOTH, FIR, {"rounding": "half-even"}, verilog=SYSTOLIC, c={"optimize": "size"}
    ),
    "FIR, serial": design(VERILOG, FIR, {"rounding": "toward-zero"}, verilog=SERIAL),
    "FIR, Cortex-M0": design(C, FIR, c={"target": "cortex-m0"}),
    "FIR, Cortex-M4": design(C, FIR, c={"target": "cortex-m4"}),
    "ladder, shift-add": design(BOTH, LADDER, {"rounding": "half-even"}),
    "ladder, serial": design(VERILOG, LADDER, verilog=SERIAL),
    "IIR, shift-add": design(BOTH, IIR),
    "IIR, serial": design(VERILOG, IIR, verilog=SERIAL),
    "NLMS": design(BOTH, ADAPTIVE | {"algorithm": "nlms"}),
    "RLS": design(BOTH, ADAPTIVE | {"algorithm": "rls"}),
    "wrapping input": design(BOTH, SLOPE, input={"wraps": True, "max_step": 900}),
    "first-sample start": design(BOTH, LADDER, input={"start": "first-sample"}),
    "decimator, shift-add": design(BOTH, FIR, rate={"down": 3, "phase": 1}),
    "interpolator, systolic": design(BOTH, FIR, rate={"up": 2}, verilog=SYSTOLIC),
    "3/2 resampler, serial": design(BOTH, FIR, rate={"up": 3, "down": 2}, verilog=SERIAL),
    "3 channels, serial ladder": design(BOTH, LADDER, channels=3, verilog=SERIAL),
    "2 lanes, side signals": design(
        VERILOG,
        SLOPE,
        channels=2,
        verilog={"channels": "parallel", "tlast": True, "tuser_bits": 2, "registered_ready": True},
    ),
    "reloadable, systolic": design(BOTH, FIR, {"reloadable": "symmetric"}, verilog=SYSTOLIC),
    "reloadable, serial": design(VERILOG, FIR, {"reloadable": True}, verilog=SERIAL),
    "CIC": design(BOTH, CIC, rate={"down": 5}),
}


class Fate(StrEnum):
    SIMULATION = "caught by simulation"
    PROOF = "caught by the proof"
    EQUIVALENT = "equivalent"
    SURVIVOR = "survivor"


class Folders:
    """A design's folder, and a copy of it in which one file at a time is edited."""

    def __init__(self, spec, folder):
        self.original, self.copy = folder / "original", folder / "copy"
        with warnings.catch_warnings(action="ignore", category=tapwright.TapwrightWarning):
            self.filter = tapwright.quantize_filter(tapwright.load_spec(spec))
        files = self.emit()
        for each in (self.original, self.copy):
            each.mkdir()
            write_files(each, files)
        self.cases = make_cases(self.filter.fixed, self.filter.channels)

    def compiles(self, *command):
        return not subprocess.run(command, cwd=self.copy, capture_output=True).returncode


class Verilog(Folders):
    file = "dut.v"

    def emit(self):
        hardware = emit_hardware(self.filter)
        self.stored = Stored(self.filter, self.copy, hardware.latency, hardware.cycles_per_sample)
        return {self.file: hardware.text}

    def is_valid(self):
        return self.compiles("iverilog", "-g2005", "-t", "null", self.file)

    def caught_by(self):
        timing = {key: getattr(self.stored, key) for key in ("cycles_per_sample", "latency")}
        simulation = check_hdl(self.copy, self.filter, self.cases, **timing)
        if simulation.status is Status.FAILED:
            return Fate.SIMULATION
        return Fate.PROOF if check_proof(self.stored, simulation).status is Status.FAILED else None

    def differ(self, texts):
        return verilog_differs(self.filter, (self.original / self.file).read_text(), texts)


class Source(Folders):
    file = "dut.c"

    def __init__(self, spec, folder):
        super().__init__(spec, folder)
        self.cases += make_long_cases(self.filter.fixed)
        self.is_tuned = self.filter.c.target is not CTarget.PORTABLE

    def emit(self):
        return emit_c(self.filter)

    def is_valid(self):
        return self.compiles("cc", "-std=c99", "-fsyntax-only", self.file)

    def caught_by(self):
        checks = [check_c, *[check_c_target] * self.is_tuned]
        results = (check(self.copy, self.filter, self.cases) for check in checks)
        return Fate.SIMULATION if any(each.status is Status.FAILED for each in results) else None

    def differ(self, texts):
        for text in texts:
            (self.copy / self.file).write_text(text)
            yield c_differs(self.filter, self.original, self.copy) or self._differs_on_target()

    def _differs_on_target(self):
        """The emulated core gets fresh noise, and the original's answers."""
        if not self.is_tuned:
            return False
        rng, fmt = np.random.default_rng(8), self.filter.fixed.input
        x = np.concatenate([random_codes(fmt, 200 * self.filter.channels, rng) for _ in range(100)])
        case = Case(name="noise", x=x, y=CEngine(self.original, self.filter).process(x))
        return check_c_target(self.copy, self.filter, [case]).status is Status.FAILED


def judge(spec, language, count, seed=1):
    """The fate of each of so many mutants."""
    with tempfile.TemporaryDirectory() as scratch:
        build = {"Verilog": Verilog, "C": Source}[language](spec, Path(scratch))
        path = build.copy / build.file
        original = path.read_text()

        def is_valid(mutant):
            path.write_text(mutant.text)
            return build.is_valid()

        valid = filter(is_valid, mutants(original, language, f"{seed} {spec}"))
        fates = {mutant: build.caught_by() for mutant in islice(valid, count)}
        if passed := [mutant for mutant, fate in fates.items() if not fate]:
            differences = build.differ([mutant.text for mutant in passed])
            for mutant, differs in zip(passed, differences, strict=True):
                fates[mutant] = Fate.SURVIVOR if differs else Fate.EQUIVALENT
        else:
            path.write_text(original)
            assert not build.caught_by(), "the original fails its checks"
        return fates


def _cells(counts):
    caught = counts[Fate.SIMULATION] + counts[Fate.PROOF]
    share = caught / max(caught + counts[Fate.SURVIVOR], 1)
    return [counts.total(), *(counts[fate] for fate in Fate), f"{share:.1%}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help="parts of the names of the designs to run")
    parser.add_argument("--count", type=int, default=6, help="mutants of each file")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--language", choices=BOTH)
    options = parser.parse_args()
    names = [name for name in DESIGNS if any(part in name for part in options.rows or [""])]

    for language in [options.language] if options.language else BOTH:
        heading(language, "Mutants", *(fate.capitalize() for fate in Fate), "Share caught")
        total = Counter()
        for name in (name for name in names if language in DESIGNS[name][0]):
            fates = judge(DESIGNS[name][1], language, options.count, options.seed)
            total.update(fates.values())
            row(name, *_cells(Counter(fates.values())))
            for mutant, fate in fates.items():
                if fate in (Fate.EQUIVALENT, Fate.SURVIVOR):
                    print(f"{fate}: {mutant}", file=sys.stderr)
        row("All", *_cells(total))
        print()


if __name__ == "__main__":
    main()
