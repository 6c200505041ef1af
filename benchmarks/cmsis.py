"""CMSIS-DSP as a peer: fetched with pip, built in every way that might be its best, and timed."""

import shutil
import struct
import subprocess
import sys
import tarfile
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from statistics import fmean

import numpy as np

from tapwright.model.spec import CTarget
from tapwright.verify.c.cortex_machine import Machine, cortex, flash_bytes
from tapwright.verify.c.target import TIMINGS, gcc_for, zig_for

RELEASE = "cmsisdsp==1.10.3"
FIR_KERNELS = ("arm_fir_q15", "arm_fir_fast_q15")
DECIMATORS = ("arm_fir_decimate_q15", "arm_fir_decimate_fast_q15")
INTERPOLATOR = "arm_fir_interpolate_q15"
_INITS = ("arm_fir_init_q15", "arm_fir_decimate_init_q15", "arm_fir_interpolate_init_q15")
# Each biquad kernel's initializer, the bytes of a sample, and those of a stage's state.
BIQUADS = {
    "arm_biquad_cascade_df1_fast_q15": ("arm_biquad_cascade_df1_init_q15", 2, 8),
    "arm_biquad_cascade_df1_q15": ("arm_biquad_cascade_df1_init_q15", 2, 8),
    "arm_biquad_cascade_df1_q31": ("arm_biquad_cascade_df1_init_q31", 4, 16),
    "arm_biquad_cas_df1_32x64_q31": ("arm_biquad_cas_df1_32x64_init_q31", 4, 32),
}
BIQUAD_SOURCES = [
    f"Source/FilteringFunctions/arm_biquad_cascade_df1_{name}.c"
    for name in ("fast_q15", "q15", "q31", "32x64_q31", "init_q15", "init_q31", "32x64_init_q31")
]
_GLUE = Path(__file__).with_name("cmsis_glue")
_SOURCES = [
    *(
        f"Source/FilteringFunctions/{name}.c"
        for name in (*FIR_KERNELS, *DECIMATORS, INTERPOLATOR, *_INITS)
    ),
    "Source/BasicMathFunctions/arm_dot_prod_q15.c",
]
_INSTANCE_BYTES = 12
_TIMED_STEPS = 8


def fetch(folder, sdist=None):
    """Unpack the source distribution in `folder`, and give its root."""
    if sdist is None:
        command = ["download", "--quiet", "--no-deps", "--no-binary", "cmsisdsp", RELEASE]
        subprocess.run([sys.executable, "-m", "pip", *command, "--dest", folder], check=True)
        (sdist,) = folder.glob("cmsisdsp-*.tar.gz")
    with tarfile.open(sdist) as archive:
        archive.extractall(folder / "unpacked", filter="data")
    (root,) = (folder / "unpacked").iterdir()
    return root


@dataclass(frozen=True)
class Result:
    """`y` is the output, `cycles` is for a sample, and the sizes are in bytes."""

    label: str
    y: np.ndarray
    cycles: float
    flash: int
    ram: int


@dataclass(frozen=True)
class Build:
    label: str
    target: CTarget
    machine: Machine
    # Code bytes by function.
    sizes: dict[str, int]

    def fir(self, kernel, codes, x, block):
        """Filter x, `block` samples a call."""
        padding = len(codes) % 2  # these kernels take only even lengths
        taps = np.array([*codes, *[0] * padding][::-1], "<i2")
        state_bytes = 2 * (len(taps) + block)
        # Each call's samples start on a word, which is the library's best case.
        padded = np.repeat(x, 2) if block == 1 else x
        instance, state, table, source, result = map(
            self.machine.store,
            (bytes(_INSTANCE_BYTES), bytes(state_bytes), taps.tobytes(), *[_bytes(padded)] * 2),
        )
        self.machine.call("arm_fir_init_q15", instance, len(taps), table, state, block)
        offsets = range(0, 2 * len(padded), max(2 * block, 4))
        calls = [(instance, source + offset, result + offset, block) for offset in offsets]
        timed = _TIMED_STEPS if block == 1 else 1
        cycles = fmean(self.machine.cycles(TIMINGS[self.target], kernel, calls[:timed])) / block
        for arguments in calls[timed:]:
            self.machine.call(kernel, *arguments)
        y = np.frombuffer(self.machine.read(result, 2 * len(padded)), "<i2")[
            :: len(padded) // len(x)
        ]
        flash = self.sizes[kernel] + self.sizes["arm_fir_init_q15"] + taps.nbytes
        return Result(f"{kernel}, {self.label}", y, cycles, flash, _INSTANCE_BYTES + state_bytes)

    def resample(self, kernel, codes, factor, x, block):
        """Decimate or interpolate x, `block` inputs a call. The cycles are for an output."""
        up, down = (factor, 1) if kernel == INTERPOLATOR else (1, factor)
        init = _INITS[2] if up > 1 else _INITS[1]
        taps = _bytes([*codes, *[0] * (-len(codes) % up)][::-1])  # whole branches
        count, outputs = len(taps) // 2, block * up // down
        state_bytes = 2 * (count // up + block - 1)
        rooms = (_INSTANCE_BYTES, state_bytes, 2 * len(x) * up // down)
        instance, state, result = (self.machine.store(bytes(room)) for room in rooms)
        table, source = self.machine.store(taps), self.machine.store(_bytes(x))
        sizes = (factor, count) if up > 1 else (count, factor)
        if self.machine.call(init, instance, *sizes, table, state, block):
            raise ValueError(f"{init} refused {count} taps with a factor of {factor}")
        first, *others = [
            (instance, source + 2 * block * n, result + 2 * outputs * n, block)
            for n in range(len(x) // block)
        ]
        cycles = self.machine.cycles(TIMINGS[self.target], kernel, [first])[0] / outputs
        for arguments in others:
            self.machine.call(kernel, *arguments)
        y = np.frombuffer(self.machine.read(result, rooms[2]), "<i2")
        flash = self.sizes[kernel] + self.sizes[init] + len(taps)
        return Result(f"{kernel}, {self.label}", y, cycles, flash, _INSTANCE_BYTES + state_bytes)

    def biquads(self, kernel, rows, post_shift, x, block):
        """Cycles for a sample, and the output in the kernel's type. `rows` are q31 codes."""
        init, size, state_bytes = BIQUADS[kernel]
        if size == 2:  # these want a zero after b0
            rows = np.insert(np.clip(np.rint(rows / 65536), -32768, 32767), 1, 0, axis=1)
        table, samples = (np.asarray(each, f"<i{size}").tobytes() for each in (rows, x))
        rooms = (bytes(16), bytes(state_bytes * len(rows)), table, samples, samples)
        instance, state, table, source, result = map(self.machine.store, rooms)
        self.machine.call(init, instance, len(rows), table, state, post_shift)
        self.machine.call(kernel, instance, source, result, len(x))
        y = np.frombuffer(self.machine.read(result, len(samples)), f"<i{size}")
        calls = [(instance, source + 4 * n, result, block) for n in range(_TIMED_STEPS)]
        return fmean(self.machine.cycles(TIMINGS[self.target], kernel, calls)) / block, y

    def ring(self, codes, x):
        """Filter x one sample a call, with the dot product."""
        taps = _bytes(codes[::-1])
        state = struct.pack("<3I", self.machine.store(taps), len(codes), 0) + bytes(2 * len(taps))
        checked, timed = self.machine.store(state), self.machine.store(state)
        y = np.array([self.machine.call("ring_step", checked, sample) for sample in x.tolist()])
        calls = [(timed, sample) for sample in x[:_TIMED_STEPS].tolist()]
        cycles = fmean(self.machine.cycles(TIMINGS[self.target], "ring_step", calls))
        flash = self.sizes["ring"] + self.sizes["arm_dot_prod_q15"] + len(taps)
        return Result(f"ring, {self.label}", y, cycles, flash, len(state))


def builds(root, target, folder, more=()):
    """With gcc and with clang, with and without the library's own unrolling."""
    compilers = {"gcc": gcc_for(target), "clang": zig_for(target)}
    sources = [*(root / source for source in (*_SOURCES, *more)), _GLUE / "ring.c"]
    for (name, cross), unrolled in product(compilers.items(), (False, True)):
        flags = ["-O3", "-ffast-math", "-std=gnu11", f"-I{root / 'Include'}", f"-I{_GLUE}"]
        flags += [f"-I{root / 'PrivateInclude'}", *["-DARM_MATH_LOOPUNROLL"] * unrolled]
        if name == "clang":
            flags += ["-isystem", _newlib_headers()]
        objects = [replace(cross, flags=tuple(flags)).compile(str(s), folder) for s in sources]
        program = cross.link(objects, "ring_step", folder)
        sizes = {path.stem: flash_bytes(path) for path in objects}
        label = f"{name}{', unrolled' * unrolled}"
        yield Build(label, target, Machine(cortex(target), program), sizes)


def _newlib_headers():
    """zig brings no C library for a bare core, so clang borrows the headers of gcc's."""
    command = [shutil.which("arm-none-eabi-gcc"), "-M", "-x", "c", "-"]
    listing = subprocess.check_output(command, input="#include <math.h>", text=True)
    return next(str(Path(word).parent) for word in listing.split() if word.endswith("math.h"))


def _bytes(samples):
    return np.asarray(samples, "<i2").tobytes()
