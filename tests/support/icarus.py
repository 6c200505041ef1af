"""Outside judges of emitted Verilog: Icarus simulates it, and Verilator lints it."""

import subprocess

from support.tools import need_tool, need_verilator
from tapwright.verify.hdl.testbench import emit_testbench


def _run(command, folder):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)


def run_icarus(folder, *arguments):
    """Compile `arguments` (files and flags) in `folder`, and return the finished simulation."""
    compiled = _run([need_tool("iverilog"), "-g2005", "-o", "bench.vvp", *arguments], folder)
    assert compiled.returncode == 0, compiled.stderr
    return _run([need_tool("vvp"), "-n", "bench.vvp"], folder)


def write_bench(filter, hardware, cases, folder):
    """Write `NAME.v`, its testbench and the vectors."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {f"{filter.name}.v": hardware.text, **emit_testbench(filter, hardware, cases)}
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def assert_icarus_passes(filter, hardware, cases, folder, *arguments):
    """`hardware.text` may be a netlist; `arguments` then name its cell models and their flags."""
    write_bench(filter, hardware, cases, folder)
    top = f"{filter.name}_tb"
    result = run_icarus(folder, "-s", top, f"{top}.v", f"{filter.name}.v", *arguments)
    assert result.returncode == 0, result.stdout + result.stderr
    assert f"PASS: {filter.name} " in result.stdout, result.stdout


def assert_lint_clean(path):
    flags = ["--lint-only", "-Wall", "--default-language", "1364-2005"]
    result = _run([need_verilator(), *flags, path.name], path.parent)
    report = result.stdout + result.stderr
    assert result.returncode == 0 and "%Warning" not in report, report
