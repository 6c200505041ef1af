"""The main job: a spec becomes verified C and Verilog."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tapwright.api.stages import FilterSource, as_filter, stored_folder
from tapwright.base.errors import CheckError
from tapwright.base.records import dump_json
from tapwright.emit.c.files import emit_c
from tapwright.emit.rtl.files import emit_verilog
from tapwright.files.text import PathLike
from tapwright.model.check import Check, Status
from tapwright.model.filter import Filter
from tapwright.model.hardware import Hardware
from tapwright.quantize.requirements import check_requirements
from tapwright.report.report import Report, make_report
from tapwright.store.folder import check_destination, publish, write_files
from tapwright.store.manifest import Stored, make_manifest
from tapwright.verify.hdl.testbench import emit_testbench
from tapwright.verify.run import run_checks, skipped_checks
from tapwright.verify.stimuli.cases import make_cases


@dataclass(frozen=True, kw_only=True)
class Build:
    """What `build` wrote, and what it found."""

    filter: Filter
    folder: Path
    files: tuple[str, ...]
    manifest: dict[str, Any]
    checks: Mapping[str, Check]
    hardware: Hardware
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

    `folder` defaults to build/NAME, or for a manifest to the folder that holds it. It changes only
    if the build succeeds: a missed requirement or a failed check raises `CheckError`.
    """
    filter = as_filter(source)
    name = filter.name
    folder = Path(folder or stored_folder(source) or Path("build", name))
    _raise_misses(filter)

    hardware = emit_verilog(filter)
    cases = make_cases(filter.fixed)
    files = emit_c(filter) | {f"{name}.v": hardware.text} | emit_testbench(filter, hardware, cases)
    check_destination(folder, name, [*files, f"{name}.html", f"{name}.json"])

    checks = skipped_checks(filter)
    if verify:
        with tempfile.TemporaryDirectory(prefix="tapwright-") as scratch:
            write_files(Path(scratch), files)
            stored = Stored(
                filter=filter,
                folder=Path(scratch),
                latency=hardware.latency,
                cycles_per_sample=hardware.cycles_per_sample,
            )
            checks = run_checks(stored, cases)
    manifest = make_manifest(filter, hardware, checks)
    _raise_failures(checks, manifest)

    report = make_report(filter, hardware=hardware, checks=checks)
    files[f"{name}.html"] = report.html()
    files[f"{name}.json"] = dump_json(manifest)
    publish(folder, files)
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
    if misses := [each.describe(filter.sample_rate) for each in verdicts if not each.met]:
        raise CheckError("\n".join([*misses, "Nothing was written."]))


def _raise_failures(checks: Mapping[str, Check], manifest: dict[str, Any]) -> None:
    failures = [
        f"check {name} failed: {check.detail}"
        for name, check in checks.items()
        if check.status is Status.FAILED
    ]
    if failures:
        advice = "Nothing was written. To look into it, build with --no-verify, then verify --vcd."
        raise VerificationError("\n".join([*failures, advice]), manifest)
