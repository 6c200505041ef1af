"""GHDL on emitted VHDL, run as a user would run it."""

import re
import shlex
import subprocess
from dataclasses import replace

from support.tools import need_tool
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.spec import Language
from tapwright.store.folder import write_files
from tapwright.verify.hdl.testbench import emit_testbench
from tapwright.verify.stimuli.cases import make_cases


def run_vhdl_bench(folder, name):
    """Run the commands at the head of `NAME_tb.vhd`, and return the finished simulation."""
    commands = re.findall(r"^-- +\$ ghdl (.*)", (folder / f"{name}_tb.vhd").read_text(), re.M)
    analysed, simulated = (
        subprocess.run(
            [need_tool("ghdl"), *shlex.split(command)],
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=600,
        )
        for command in commands
    )
    # A filter named like one of its ports, such as CLK, draws a warning that does no harm.
    warnings = re.findall(r"warning: (?!.*hides entity)", analysed.stderr)
    assert analysed.returncode == 0 and not warnings, analysed.stderr
    return simulated


def assert_ghdl_passes(filter, folder, cases=None):
    """The filter's VHDL analyses without a warning, and passes its bench."""
    filter = replace(filter, languages=(Language.VHDL,))
    hardware = emit_hardware(filter)
    bench = emit_testbench(filter, hardware, cases or make_cases(filter.fixed))
    write_files(folder, {f"{filter.name}.vhd": hardware.vhdl, **bench})
    result = run_vhdl_bench(folder, filter.name)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.startswith(f"PASS: {filter.name} "), result.stdout
