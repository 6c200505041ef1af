"""Runs the YoWASP builds of Yosys and nextpnr, each in a process that can be killed."""

import importlib.util
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tapwright.base.errors import MissingToolError


@dataclass(frozen=True)
class Run:
    succeeded: bool
    log: str

    @property
    def error(self) -> str:
        """The tool's own account of its failure."""
        lines = self.log.strip().splitlines() or ["it gave no message"]
        return next((line for line in lines if "ERROR" in line), lines[-1]).strip()


@dataclass(frozen=True)
class Tool:
    """`name` is as in the Python package: "yosys", "nextpnr_ice40"."""

    name: str

    @property
    def package(self) -> str:
        return f"yowasp_{self.name}"

    def require(self) -> None:
        if importlib.util.find_spec(self.package) is None:
            raise MissingToolError(
                f"synthesis needs {self.package.replace('_', '-')}, which is not installed; "
                'it comes with the `synth` extra: pip install "tapwright[synth]"'
            )

    def command(self, arguments: Sequence[str]) -> list[str]:
        # In this interpreter and in one process, so that the PATH does not matter and killing
        # the process leaves nothing running.
        call = f"import sys, {self.package} as t; sys.exit(t.run_{self.name}(sys.argv[1:]))"
        return [sys.executable, "-c", call, *arguments]

    def run(self, arguments: Sequence[str], folder: Path, time_limit: float | None = None) -> Run:
        """Run in `folder`, to which all paths must be relative: the tool sees its own /tmp.

        Raises `subprocess.TimeoutExpired`, with the process killed, after `time_limit` seconds.
        """
        finished = subprocess.run(
            self.command(arguments),
            cwd=folder,
            # A killed tool cannot remove its temporary files, so they go where ours are.
            env={**os.environ, "TMPDIR": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=time_limit,
            check=False,
        )
        return Run(finished.returncode == 0, finished.stdout)
