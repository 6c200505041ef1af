"""The commands, run in this process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import numpy as np

from tapwright.cli.main import main

SMOOTHER = """name = "smoother"
[filter]
kind = "coefficients"
values = [0.11, -0.37, 0.83, 0.21]
[fixed]
coefficients = "Q1.15"
output = "Q1.15"
"""


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def table(self):
        return np.genfromtxt(io.StringIO(self.out), delimiter=",", names=True)


def tapwright_command(*arguments, status=0):
    """Run a command, and assert its exit status."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        code = main([str(argument) for argument in arguments])
    assert code == status, out.getvalue() + err.getvalue()
    return Result(code, out.getvalue(), err.getvalue())


def build_from(folder, text, *flags):
    """Save a spec in the folder, and build it into `out` beside it."""
    (folder / "spec.toml").write_text(text)
    tapwright_command("build", folder / "spec.toml", "-o", folder / "out", *flags)
    return folder / "out"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
