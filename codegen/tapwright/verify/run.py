"""All the checks on a folder's files."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tapwright.base.errors import progress
from tapwright.files.text import PathLike
from tapwright.model.check import Case, Check, Status
from tapwright.model.filter import Filter
from tapwright.model.spec import CTarget
from tapwright.store.manifest import Stored, load_stored
from tapwright.verify.c.host import check_c
from tapwright.verify.c.target import check_c_target
from tapwright.verify.hdl.check import check_hdl
from tapwright.verify.stimuli.cases import make_cases, make_long_cases


def verify_folder(folder: PathLike, *, vcd: PathLike | None = None) -> dict[str, Check]:
    """Check a build's C and Verilog, as they now are on disk, against its manifest's reference.

    The keys are "c", "hdl" and, for a Cortex-M target, "c_target". A failure is returned, not
    raised. `vcd` is where to write the Verilog's waveforms.
    """
    stored = load_stored(folder)
    return run_checks(stored, make_cases(stored.filter.fixed), None if vcd is None else Path(vcd))


def run_checks(stored: Stored, cases: Sequence[Case], vcd: Path | None = None) -> dict[str, Check]:
    folder, filter = stored.folder, stored.filter
    c_cases = [*cases, *make_long_cases(filter.fixed)]
    progress(f"verifying {filter.name} on {sum(len(case.x) for case in c_cases):,} samples")
    # The C check mostly waits for a compiler, so it runs beside the simulation.
    with ThreadPoolExecutor(max_workers=1) as pool:
        c = pool.submit(check_c, folder, filter, c_cases)
        hdl = check_hdl(
            folder,
            filter,
            cases,
            cycles_per_sample=stored.cycles_per_sample,
            latency=stored.latency,
            vcd=vcd,
        )
        checks = {"c": c.result(), "hdl": hdl}
    if "c_target" in _check_names(filter):
        checks["c_target"] = check_c_target(folder, filter, c_cases)
    return checks


def skipped_checks(filter: Filter) -> dict[str, Check]:
    skipped = Check(Status.NOT_CHECKED, "skipped as asked; run `tapwright verify` on the folder")
    return dict.fromkeys(_check_names(filter), skipped)


def _check_names(filter: Filter) -> list[str]:
    return ["c", "hdl"] + (["c_target"] if filter.c.target is not CTarget.PORTABLE else [])
