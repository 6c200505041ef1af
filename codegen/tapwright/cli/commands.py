"""One function for each command. Its docstring is its help, and its result the exit status.

Each imports what it needs as it runs, so that --help loads none of it.
"""

import sys
from argparse import Namespace
from importlib.resources import files
from pathlib import Path

import tapwright
from tapwright.base.errors import InputError
from tapwright.files.atomic import is_standard_output, write_text


def init(options: Namespace) -> int:
    """print a commented spec to start from"""
    if not is_standard_output(options.output) and Path(options.output).is_file():
        raise InputError(f"{options.output} exists already; choose another name, or remove it")
    starter = files("tapwright.templates") / "specs" / f"{options.kind}.toml"
    _deliver(starter.read_text(encoding="utf-8"), options.output)
    return 0


def design(options: Namespace) -> int:
    """show the floating-point design and its errors"""
    from tapwright.cli import summaries

    spec = tapwright.load_spec(options.spec)
    record = summaries.design_record(spec, tapwright.design_filter(spec))
    _show(options, record, summaries.design_text(record))
    return 0


def compare(options: Namespace) -> int:
    """set the design methods side by side"""
    from tapwright.report.comparison import comparison_table, plot_comparison

    spec = tapwright.load_spec(options.spec)
    candidates = tapwright.compare_methods(spec)
    plot = Path(options.output or f"{spec.name}_compare.png")
    plot_comparison(candidates, plot, spec.sample_rate and spec.sample_rate * spec.fixed.rate.up)
    _show(options, candidates, f"{comparison_table(candidates)}\n\nplot: {plot}")
    return 0


def build(options: Namespace) -> int:
    """generate C, Verilog and a report, and verify them"""
    from tapwright.api.build import VerificationError
    from tapwright.cli import summaries

    try:
        result = tapwright.build(options.spec, options.output, verify=not options.no_verify)
    except VerificationError as error:
        if options.json:
            _show(options, error.manifest, "")
        raise
    if options.json and not options.no_verify:
        summaries.warn_of_unchecked(result.checks)
    _show(options, result.manifest, summaries.build_text(result))
    return 0


def verify(options: Namespace) -> int:
    """check a build's C and Verilog as they now are on disk"""
    from tapwright.cli import summaries
    from tapwright.store.folder import check_output

    check_output(options.vcd)
    checks = tapwright.verify_folder(options.folder, vcd=options.vcd)
    _show(options, checks, summaries.checks_text(checks))
    return int(any(check.status == "failed" for check in checks.values()))


def run(options: Namespace) -> int:
    """filter a recording"""
    tapwright.filter_recording(
        options.folder,
        options.input,
        options.output,
        column=options.column,
        desired=options.desired,
        engine=options.engine,
        raw=options.raw,
        align=options.align,
        sheet=options.sheet,
    )
    return 0


def analyze(options: Namespace) -> int:
    """study what quantization costs, with word-length sweeps"""
    study = tapwright.analyze(
        options.spec,
        options.signal,
        column=options.column,
        desired=options.desired,
        sheet=options.sheet,
    )
    page = study.save(options.output or Path("build", study.filter.name))
    _show(options, study.figures, f"{study}\n\nreport: {page}")
    return int(not study.met)


def synth(options: Namespace) -> int:
    """measure area and clock rate on an FPGA"""
    limit = {} if options.time_limit is None else {"time_limit": options.time_limit}
    result = tapwright.synthesize(
        options.folder, options.target, device=options.device, seeds=options.seeds, **limit
    )
    _show(options, result, result.describe())
    unrouted = result.fmax_mhz is None and options.target != "xilinx"  # which has no router
    return int(not result.fits or unrouted)


def export(options: Namespace) -> int:
    """write a FIR's coefficients for another tool"""
    from tapwright.api.stages import open_source
    from tapwright.store.folder import check_output

    source, inputs = open_source(options.folder)
    check_output(options.output, *inputs)
    _deliver(tapwright.export_coefficients(source, options.format), options.output)
    return 0


def schema(options: Namespace) -> int:
    """print the JSON Schema of the spec, for editors"""
    from tapwright.base.records import dump_json
    from tapwright.spec.keys import json_schema

    sys.stdout.write(dump_json(json_schema()))
    return 0


def _show(options: Namespace, record: object, text: str) -> None:
    from tapwright.base.records import dump_json

    sys.stdout.write(dump_json(record) if options.json else text + "\n")


def _deliver(text: str, path: str | None) -> None:
    if path is None or is_standard_output(path):
        sys.stdout.write(text)
    else:
        write_text(path, text)
