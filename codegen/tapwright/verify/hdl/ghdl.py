"""The emitted VHDL in GHDL, under a testbench that is made afresh.

Work is counted as clocks times operations, never in seconds, so that every machine does the same.
"""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tapwright.base.errors import CheckError, MissingToolError, progress
from tapwright.emit.rtl.vhdl_names import identifier
from tapwright.model.check import Case, Check, Status
from tapwright.model.filter import Filter
from tapwright.model.spec import Language
from tapwright.store.folder import write_files
from tapwright.verify.hdl.testbench import bench_files
from tapwright.verify.hdl.timing import Timing, count_samples, describe_stimuli
from tapwright.verify.hdl.traffic import Traffic, traffic_of

# GHDL does about a million units of work in a second.
_MOST_WORK = 200_000_000
# What it is given of stimuli that exceed that, and beyond which a run is announced.
_SHORT_WORK = 15_000_000
_BENCH_WORK = 20  # for each clock
# Seconds. Only a process that loops without waiting escapes the bench's watchdog.
_TIME_LIMIT = 3600
_MESSAGE_LINES = 6

_REMEDY = "install GHDL 2.0 or later (on Debian or Ubuntu, apt install ghdl)"
_PROBE = "library ieee; use ieee.numeric_std.all, std.env.all; entity probe is end;"


def check_vhdl(
    folder: Path,
    filter: Filter,
    cases: Sequence[Case],
    *,
    cycles_per_sample: int,
    latency: int,
    vcd: Path | None = None,
) -> Check:
    """Hold NAME.vhd in `folder` to the reference, to the AXI4-Stream rules and to its timing.

    It passes only once every case has run in full. `vcd` receives the waveforms.
    """
    timing = Timing(filter=filter, cycles_per_sample=cycles_per_sample, latency=latency)
    stimuli = [traffic_of(filter.interface, case) for case in cases]
    try:
        source = (folder / f"{filter.name}.vhd").read_bytes()
    except OSError as error:
        reason = f"{filter.name}.vhd cannot be read ({error.strerror}); build the folder again"
        return Check(Status.FAILED, reason)

    clock_work = _clock_work(source, timing)
    work = timing.clocks(stimuli) * clock_work
    chosen = stimuli if work <= _MOST_WORK else timing.head(stimuli, _SHORT_WORK // clock_work)
    # In the longest pipelines, even the first output is too many clocks away.
    can_run = timing.clocks(chosen) * clock_work <= _MOST_WORK
    if _SHORT_WORK < work <= _MOST_WORK:
        progress(f"GHDL runs {filter.name}.vhd on the full set, which may take minutes")
    try:
        with tempfile.TemporaryDirectory(prefix="tapwright-") as scratch:
            _analyse(Path(scratch), source, timing, chosen)
            if can_run:
                _simulate(Path(scratch), filter.name, vcd)
    except CheckError as error:
        return Check(Status.FAILED, f"{filter.name}.vhd: {error}")
    except MissingToolError as error:
        return Check(Status.NOT_CHECKED, str(error))

    everything = describe_stimuli(stimuli)
    if work <= _MOST_WORK:
        return Check(Status.PASSED, f"{everything} in GHDL, with gaps, back-pressure and resets")
    done = f"GHDL analysed {filter.name}.vhd, and ran no sample"
    if can_run:
        done = f"only the first {count_samples(chosen)} samples were run in GHDL, and agree"
    return Check(
        Status.NOT_CHECKED,
        f"{done}. The full set of {everything} would take long; run {filter.name}_tb.vhd for that",
    )


def _clock_work(source: bytes, timing: Timing) -> int:
    """Fitted to GHDL's times for each architecture, within a factor of about three."""
    code, fixed = re.sub(rb"--.*", b"", source), timing.filter.fixed
    # At full rate, every signal changes in every clock.
    assignment = 3 if timing.cycles_per_sample == 1 else 1
    # numeric_std multiplies bit by bit.
    product = fixed.input.bits * fixed.coefficients.bits // 6
    return assignment * code.count(b"<=") + product * code.count(b"*") + _BENCH_WORK


def _analyse(folder: Path, source: bytes, timing: Timing, stimuli: Sequence[Traffic]) -> None:
    name = timing.filter.name
    _require_ghdl(folder)
    write_files(folder, bench_files(timing, stimuli, [Language.VHDL]))
    (folder / f"{name}.vhd").write_bytes(source)
    for file, fault in (
        (f"{name}.vhd", "GHDL cannot analyse it"),
        (f"{name}_tb.vhd", "its entity does not have the filter's name and ports"),
    ):
        if (analysed := _ghdl(folder, "-a", file)).returncode:
            raise CheckError(f"{fault}:\n{_excerpt(analysed.stdout)}")


def _simulate(folder: Path, name: str, vcd: Path | None) -> None:
    # Registers are unknown until they are first loaded, and numeric_std would warn of each.
    options = ["--ieee-asserts=disable", *([f"--vcd={vcd.absolute()}"] if vcd else [])]
    result = _ghdl(folder, "--elab-run", identifier(f"{name}_tb"), *options)
    lines = result.stdout.splitlines()
    if failure := next((line for line in lines if line.startswith("FAIL: ")), None):
        raise CheckError(failure.removeprefix("FAIL: "))
    if result.returncode or not any(line.startswith(f"PASS: {name} ") for line in lines):
        raise CheckError(f"the simulation stopped early:\n{_excerpt(result.stdout)}")


def _require_ghdl(folder: Path) -> None:
    """A broken installation must not be blamed on the filter's file."""
    (folder / "probe.vhdl").write_text(_PROBE, encoding="ascii")
    if (probed := _ghdl(folder, "-a", "probe.vhdl")).returncode:
        raise MissingToolError(
            f"the ghdl on the PATH cannot analyse VHDL-2008; {_REMEDY}:\n{_excerpt(probed.stdout)}"
        )


def _ghdl(folder: Path, command: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    program = shutil.which("ghdl")
    if program is None:
        raise MissingToolError(f"ghdl is not on the PATH; {_REMEDY}")
    try:
        return subprocess.run(
            [Path(program).absolute(), command, "--std=08", *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=_TIME_LIMIT,
        )
    except subprocess.TimeoutExpired:
        raise CheckError(f"GHDL had not finished after {_TIME_LIMIT} seconds") from None
    except OSError as error:
        raise MissingToolError(f"{program} cannot be run ({error.strerror}); {_REMEDY}") from None


def _excerpt(output: str) -> str:
    return "\n".join(output.strip().splitlines()[:_MESSAGE_LINES])
