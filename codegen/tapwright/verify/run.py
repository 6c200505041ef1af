"""All the checks on a folder's files."""

import os
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from tapwright.base.errors import InputError, progress
from tapwright.files.text import PathLike
from tapwright.model.check import Case, Check, Status
from tapwright.model.filter import Filter
from tapwright.model.spec import CTarget, Language
from tapwright.store.manifest import Stored, load_stored
from tapwright.verify.c.host import check_c
from tapwright.verify.c.target import check_c_target
from tapwright.verify.hdl.ghdl import check_vhdl
from tapwright.verify.hdl.vectors import check_bench, has_bench
from tapwright.verify.stimuli.cases import make_cases, make_long_cases


def verify_folder(folder: PathLike, *, vcd: PathLike | None = None) -> dict[str, Check]:
    """Check a build's code, as it now is on disk, against its manifest's reference.

    Args:
        folder: A build's folder, or its manifest.
        vcd: Where to write the waveforms of the Verilog, or of the VHDL if there is no Verilog.

    Returns:
        A check for each of the build's languages: "c" (and for a Cortex-M target "c_target"),
        "hdl" and "proof" for the Verilog, and "vhdl"; and "testbench" if the folder has one.
        A failure is returned, not raised.

    Raises:
        InputError: `folder` holds no build; or `vcd` cannot be written, or there is only C.
    """
    stored = load_stored(folder)
    waveforms = None if vcd is None else _waveform_file(Path(vcd), stored.filter)
    checks = run_checks(stored, make_cases(stored.filter.fixed, stored.filter.channels), waveforms)
    if has_bench(stored):
        checks["testbench"] = check_bench(stored)
    return checks


def run_checks(stored: Stored, cases: Sequence[Case], vcd: Path | None = None) -> dict[str, Check]:
    folder, filter = stored.folder, stored.filter
    names = _check_names(filter)
    c_cases = [*cases, *(make_long_cases(filter.fixed, filter.channels) if "c" in names else ())]
    progress(f"verifying {filter.name} on {sum(len(case.x) for case in c_cases):,} samples")
    timing = {"cycles_per_sample": stored.cycles_per_sample, "latency": stored.latency}
    checks: dict[str, Check] = {}
    # The C and VHDL checks mostly wait for other programs, so they run beside Amaranth.
    with ThreadPoolExecutor() as pool:
        started: dict[str, Future[Check]] = {}
        if "c" in names:
            started["c"] = pool.submit(check_c, folder, filter, c_cases)
        if "vhdl" in names:
            vhdl_vcd = None if "hdl" in names else vcd
            started["vhdl"] = pool.submit(check_vhdl, folder, filter, cases, vcd=vhdl_vcd, **timing)
        if "hdl" in names:
            from tapwright.verify.hdl.check import check_hdl  # Amaranth is slow to import
            from tapwright.verify.proof.check import check_proof

            checks["hdl"] = check_hdl(folder, filter, cases, vcd=vcd, **timing)
            checks["proof"] = check_proof(stored, checks["hdl"])
        checks |= {name: check.result() for name, check in started.items()}
    if "c_target" in names:
        checks["c_target"] = check_c_target(folder, filter, c_cases)
    return {name: checks[name] for name in names}


def skipped_checks(filter: Filter) -> dict[str, Check]:
    skipped = Check(Status.NOT_CHECKED, "skipped as asked; run `tapwright verify` on the folder")
    return dict.fromkeys(_check_names(filter), skipped)


def _check_names(filter: Filter) -> list[str]:
    languages = {"c": Language.C, "hdl": Language.VERILOG, "proof": Language.VERILOG}
    languages["vhdl"] = Language.VHDL
    if filter.c.target is not CTarget.PORTABLE:
        languages["c_target"] = Language.C
    return [name for name, language in languages.items() if language in filter.languages]


def _waveform_file(vcd: Path, filter: Filter) -> Path:
    """`vcd`, once it is known that a simulator can write it. An earlier file is left whole."""
    if not {Language.VERILOG, Language.VHDL} & set(filter.languages):
        raise InputError(f"vcd: {filter.name} was built in C alone, which has no waveforms")
    is_new = not os.path.lexists(vcd)
    try:
        vcd.open("a").close()
    except OSError as error:
        raise InputError(
            f"vcd: {vcd} cannot be written ({error.strerror}); name a file in a folder that exists"
        ) from None
    if is_new:
        vcd.unlink()
    return vcd
