"""The main job: a spec becomes verified C and HDL."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tapwright.api.stages import FilterSource, as_filter, stored_folder
from tapwright.base.errors import CheckError
from tapwright.base.options import option
from tapwright.base.records import dump_json
from tapwright.emit.c.files import emit_c
from tapwright.emit.rtl.files import emit_hardware, hardware_files
from tapwright.files.text import PathLike
from tapwright.model.check import Check, Status
from tapwright.model.filter import Filter
from tapwright.model.hardware import Hardware
from tapwright.model.spec import Language
from tapwright.quantize.requirements import check_requirements
from tapwright.report.report import Report, make_report
from tapwright.store.folder import check_destination, publish, stale_files, write_files
from tapwright.store.manifest import Stored, make_manifest
from tapwright.verify.hdl.testbench import emit_testbench
from tapwright.verify.run import run_checks, skipped_checks
from tapwright.verify.stimuli.cases import make_cases


@dataclass(frozen=True, kw_only=True)
class Build:
    """What `build` wrote, and what it found.

    Attributes:
        filter: The filter that was built.
        folder: Where its files are.
        files: Their names.
        manifest: The contents of NAME.json.
        checks: Each check's `status` and `detail`, by its key in the manifest.
        report: The contents of NAME.html.
    """

    filter: Filter
    folder: Path
    files: tuple[str, ...]
    manifest: dict[str, Any]
    checks: Mapping[str, Check]
    hardware: Hardware | None
    report: Report

    def _repr_html_(self) -> str:
        return self.report._repr_html_()


class VerificationError(CheckError):
    """Generated code differed from the reference. `manifest` is the one that was not written."""

    def __init__(self, message: str, manifest: dict[str, Any]) -> None:
        super().__init__(message)
        self.manifest = manifest


def build(source: FilterSource, folder: PathLike | None = None, *, verify: bool = True) -> Build:
    """Generate a filter's files from a spec, a manifest or a `Filter`, and check them.

    Args:
        source: A spec, a `Filter`, or a build's folder or manifest.
        folder: Where to write; by default build/NAME, or for a manifest the folder that holds it.
            It changes only if the build succeeds.
        verify: Whether to compile and simulate the files, and hold them to the reference.

    Raises:
        CheckError: A requirement was missed, or a check failed.
        InputError: The source cannot be used, or a file that is not a build's would be replaced.
    """
    filter = as_filter(source)
    name = filter.name
    folder = Path(folder or stored_folder(source) or Path("build", name))
    _raise_misses(filter)

    hardware = emit_hardware(filter) if filter.has_hardware else None
    cases = make_cases(filter.fixed, filter.channels)
    files = emit_c(filter) if Language.C in filter.languages else {}
    if hardware:
        files |= hardware_files(filter, hardware) | emit_testbench(filter, hardware, cases)
    check_destination(folder, name, [*files, f"{name}.html", f"{name}.json"])

    checks = skipped_checks(filter)
    if verify:
        with tempfile.TemporaryDirectory(prefix="tapwright-") as scratch:
            write_files(Path(scratch), files)
            timing = (hardware.latency, hardware.cycles_per_sample) if hardware else (0, 0)
            stored = Stored(filter, Path(scratch), *timing)
            checks = run_checks(stored, cases)
    manifest = make_manifest(filter, hardware, checks)
    _raise_failures(checks, manifest)

    report = make_report(filter, hardware=hardware, checks=checks)
    files[f"{name}.html"] = report.html()
    files[f"{name}.json"] = dump_json(manifest)
    publish(folder, files, stale_files(folder, name, files))
    return Build(
        filter=filter,
        folder=folder,
        files=tuple(files),
        manifest=manifest,
        checks=checks,
        hardware=hardware,
        report=report,
    )


def _raise_misses(filter: Filter) -> None:
    verdicts = check_requirements(filter.design, filter.fixed, filter.require)
    if misses := [each.describe(filter.design_rate) for each in verdicts if not each.met]:
        raise CheckError("\n".join([*misses, "Nothing was written."]))


def _raise_failures(checks: Mapping[str, Check], manifest: dict[str, Any]) -> None:
    failures = [
        f"check {name} failed: {check.detail}"
        for name, check in checks.items()
        if check.status is Status.FAILED
    ]
    if failures:
        skip, vcd = option("verify=False", "--no-verify"), option("vcd")
        advice = f"Nothing was written. To look into it, build with {skip}, then verify with {vcd}."
        raise VerificationError("\n".join([*failures, advice]), manifest)
