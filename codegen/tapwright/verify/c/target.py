"""The generated C on an emulated Cortex-M: its bits, its size and its estimated cycles."""

from __future__ import annotations

import importlib.util
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from tapwright.base.errors import CheckError, InputError, MissingToolError
from tapwright.emit.c.files import emit_c
from tapwright.emit.c.signatures import Function, Signatures
from tapwright.model.check import Case, Check, Status
from tapwright.model.filter import Filter
from tapwright.model.spec import CTarget
from tapwright.verify.c.compiler import Compiler, c_files, scratch, zig_compiler
from tapwright.verify.c.cortex_cycles import CORTEX_M0_TIMING, CORTEX_M4_TIMING
from tapwright.verify.c.script import Fault, Script, make_script, render_driver

if TYPE_CHECKING:
    from tapwright.verify.c.cortex_machine import Machine, Processor

TIMINGS = {CTarget.CORTEX_M0: CORTEX_M0_TIMING, CTarget.CORTEX_M4: CORTEX_M4_TIMING}
BLOCK = 64  # samples a call, in the figure for blocks
_SEED = 7
# Timing is slow, and the steps of a long filter differ little.
_FEW_PRODUCTS, _STEPS_IF_MANY = 256, 4
_TIMED_BLOCKS, _MAX_TIMED_PRODUCTS, _MAX_TIMED_OUTPUTS = 8, 100_000, 4096
# Stimuli beyond this much work run on the host alone, which is some fifty times faster.
_MAX_EMULATED_PRODUCTS = 2_000_000


@dataclass(frozen=True)
class CrossCompiler:
    """A compiler whose command names the processor, and what it needs to link without a system."""

    compiler: Compiler
    link_flags: tuple[str, ...] = ()
    flags: tuple[str, ...] = ("-std=c99", "-O2")

    def compile(self, source: str, folder: Path) -> Path:
        result = folder / f"{Path(source).stem}.o"
        self.compiler.run([*self.flags, "-c", source, "-o", result.name], folder)
        return result

    def link(self, objects: Sequence[Path], entry: str, folder: Path) -> Path:
        """Link with all the objects' functions kept."""
        flags = [*self.link_flags, f"-Wl,-e,{entry}", "-Wl,--no-gc-sections"]
        self.compiler.run([*flags, *(path.name for path in objects), "-o", "a.elf"], folder)
        return folder / "a.elf"


def gcc_for(target: CTarget) -> CrossCompiler | None:
    if not (path := shutil.which("arm-none-eabi-gcc")):
        return None
    compiler = Compiler("arm-none-eabi-gcc", (path, f"-mcpu={target}", "-mthumb"))
    return CrossCompiler(compiler, ("-nostartfiles",))


def zig_for(cpu: str, triple: str = "thumb-freestanding-eabi") -> CrossCompiler | None:
    if not (zig := zig_compiler()):
        return None
    # Hosted, so that a short memcpy becomes a load; -g keeps the symbols.
    flags: tuple[str, ...] = ("-target", triple, f"-mcpu={cpu.replace('-', '_')}", "-fhosted", "-g")
    flags += ("-fomit-frame-pointer", "-fno-unwind-tables")
    return CrossCompiler(Compiler(zig.name, (*zig.command, *flags)), ("-O2",))


def cross_compiler(target: CTarget) -> CrossCompiler:
    """Arm's gcc, else zig. Raises `MissingToolError` without one, or without the emulator."""
    if not all(map(importlib.util.find_spec, ("unicorn", "elftools"))):
        raise MissingToolError("it needs an emulator; run: pip install 'tapwright[cortex]'")
    for found in (gcc_for(target), zig_for(target)):
        if found and _works(found):
            return found
    raise MissingToolError(
        "it needs a compiler for Arm; install arm-none-eabi-gcc with newlib, "
        "or run: pip install 'tapwright[zig]'"
    )


@cache
def _works(cross: CrossCompiler) -> bool:
    with scratch() as work:
        (work / "probe.c").write_text("#include <stdint.h>\nint32_t probe(void) { return 0; }\n")
        try:
            cross.link([cross.compile("probe.c", work)], "probe", work)
        except CheckError:
            return False
    return True


def check_c_target(folder: Path, filter: Filter, cases: Sequence[Case]) -> Check:
    """Compare NAME.c in `folder` with the reference on the core that it is tuned for.

    The figures are those of `estimate_cost`.
    """
    target, source = _target(filter), f"{filter.name}.c"
    try:
        with scratch(c_files(folder, filter.name)) as work:
            cross = cross_compiler(target)
            machine, code_bytes = _load_cortex(work, filter, cross)
        chosen = _cases_to_emulate(filter, cases)
        script = make_script(filter, chosen)
        if failure := run_script(machine, script, f"{source} on an emulated {target}"):
            return Check(Status.FAILED, failure)
        cost = _cost(machine, filter, code_bytes)
    except MissingToolError as error:
        return Check(Status.NOT_CHECKED, f"the path tuned for {target} did not run: {error}")
    except CheckError as error:
        return Check(Status.FAILED, f"{source} for {target}: {error}")
    detail = (
        f"{len(chosen)} of {len(cases)} stimuli on an emulated {target}, built by "
        f"{cross.compiler.name} -O2: {cost['code_bytes']} bytes of code, {cost['ram']} of state; "
        f"an estimated {cost['step_cycles']:.0f} cycles "
        f"{'a sample' if filter.interface.has_step else 'an input frame'} singly, "
        f"{cost['block_cycles']:.1f} in blocks of {_block(filter)}"
    )
    return Check(Status.PASSED, detail, cost)


def estimate_cost(filter: Filter, cross: CrossCompiler | None = None) -> Mapping[str, float]:
    """What a filter of any kind costs on the core of `filter.c.target`, built at -O2.

    `code_bytes`, `ram` (the state) and `stack` are in bytes. `step_cycles` and `block_cycles` are
    estimated cycles a sample, through NAME_step and through NAME_process, on half-scale noise.
    Where there is no NAME_step they are for an input frame, with n = 1 and with n = 64.
    """
    with scratch() as work:
        for name, text in emit_c(filter).items():
            (work / name).write_text(text)
        machine, code_bytes = _load_cortex(work, filter, cross or cross_compiler(_target(filter)))
    return _cost(machine, filter, code_bytes)


def load_filter_code(
    work: Path, filter: Filter, cross: CrossCompiler, processor: Processor
) -> tuple[Machine, int]:
    """Build NAME.c in `work` with the driver. Gives the machine, and the filter's code bytes."""
    from tapwright.verify.c.cortex_machine import Machine, flash_bytes

    (work / "check-driver.c").write_text(render_driver(filter, hosted=False))
    objects = [cross.compile(source, work) for source in (f"{filter.name}.c", "check-driver.c")]
    return Machine(processor, cross.link(objects, "perform", work)), flash_bytes(objects[0])


def run_script(machine: Machine, script: Script, source: str) -> str | None:
    """Say where the machine first departs from the reference, if it does."""
    words = machine.store(script.words.astype("<i8").tobytes())
    results = machine.store(bytes(8 * script.result_count))
    count = machine.call("perform", words, results, seconds=script.seconds)
    if count < 0:
        return f"{source}: {Fault(-count).message}"
    return script.first_failure(np.frombuffer(machine.read(results, 8 * count), "<i8"), source)


def _cases_to_emulate(filter: Filter, cases: Sequence[Case]) -> list[Case]:
    """The first two stimuli, which are the most telling, and as many more as are quick to run."""
    spare = _MAX_EMULATED_PRODUCTS // filter.fixed.products_per_sample
    chosen: list[Case] = []
    for case in cases:
        if len(chosen) < 2 or len(case.x) <= spare:
            chosen.append(case)
            spare -= len(case.x)
    return chosen


def _target(filter: Filter) -> CTarget:
    if filter.c.target not in TIMINGS:
        emulated = " or ".join(f'"{target}"' for target in TIMINGS)
        raise InputError(f'c.target: emulation needs {emulated}; got "{filter.c.target}"')
    return filter.c.target


def _load_cortex(work: Path, filter: Filter, cross: CrossCompiler) -> tuple[Machine, int]:
    from tapwright.verify.c.cortex_machine import cortex

    return load_filter_code(work, filter, cross, cortex(filter.c.target))


def _block(filter: Filter) -> int:
    """`BLOCK`, unless an interpolator would make too many outputs of it to time."""
    return min(BLOCK, -(-_MAX_TIMED_OUTPUTS * filter.rate.down // filter.rate.up))


def _timed_blocks(filter: Filter) -> int:
    """A polyphase kernel moves its history only now and then, and its outputs come unevenly."""
    interface = filter.interface
    if not (interface.rate.changes or interface.reload):
        return 1
    products = BLOCK * filter.channels * filter.fixed.products_per_sample // interface.rate.down
    affordable = min(max(_MAX_TIMED_PRODUCTS // (products + 1), 1), _TIMED_BLOCKS)
    return max(affordable, -(-interface.rate.period[0] // BLOCK))


def _cost(machine: Machine, filter: Filter, code_bytes: int) -> dict[str, float]:
    api, state = Signatures(filter.name, filter.interface), machine.address("state")
    fmt, timing, rate = api.input_type.format, TIMINGS[filter.c.target], api.interface.rate
    block = _block(filter)
    shape = (len(api.inputs), block * filter.channels)
    noise = np.random.default_rng(_SEED).integers(fmt.min // 2, fmt.max // 2, shape, endpoint=True)
    dtype = np.dtype(api.input_type.type.dtype).newbyteorder("<")
    process = api["process"]
    step = api.functions.get("step", process)

    def arguments(function: Function, inputs: Sequence[int], **others: int) -> list[int]:
        return function.in_order(
            {"s": state, **dict(zip(api.inputs, inputs, strict=True)), **others}
        )

    signals = [machine.store(signal.astype(dtype).tobytes()) for signal in noise]
    y = machine.store(bytes(8 * (rate.outputs(block) + 1) * filter.channels))
    period = rate.period[0]
    blocks = [arguments(process, signals, y=y, n=block)] * _timed_blocks(filter)
    count = block if filter.fixed.products_per_sample <= _FEW_PRODUCTS else _STEPS_IF_MANY
    if api.interface.has_step:
        steps = [arguments(step, samples) for samples in noise.T[:count].tolist()]
    else:
        periods = -(-count // (period * filter.channels))
        steps = [arguments(process, signals, y=y, n=1)] * (periods * period)
    machine.call(api["init"].symbol, state)
    for _ in blocks:  # until the history is full
        machine.call(process.symbol, *blocks[0])
    block_cycles = fmean(machine.cycles(timing, process.symbol, blocks)) / block
    step_cycles = fmean(machine.cycles(timing, step.symbol, steps))
    stack = max(
        machine.stack_bytes(step.symbol, *steps[0]), machine.stack_bytes(process.symbol, *blocks[0])
    )
    return {
        "code_bytes": code_bytes,
        "ram": machine.size("state"),
        "stack": stack,
        "block_cycles": round(block_cycles, 1),
        "step_cycles": round(step_cycles, 1),
    }
