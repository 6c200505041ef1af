"""GHDL on emitted VHDL, run as a user would run it."""

import re
import shlex
import subprocess

from support.tools import need_tool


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
    assert (analysed.returncode, analysed.stderr) == (0, ""), analysed.stderr
    return simulated
