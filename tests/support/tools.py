"""Outside tools and data that some tests need."""

import importlib.util
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from tapwright.base.errors import MissingToolError
from tapwright.verify.c.compiler import host_compiler

ROOT = Path(__file__).resolve().parents[2]


def _missing(what):
    if os.environ.get("CI"):
        pytest.fail(f"{what} is not installed, and CI must run every test")
    pytest.skip(f"{what} is not installed")


def need_tool(name):
    """The path of a program, in this environment or on the PATH."""
    path = shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)
    return path or _missing(name)


def need_module(name):
    if importlib.util.find_spec(name) is None:
        _missing(name)


def need_compiler():
    """Any compiler that Tapwright would use, for a test that leaves the choice to it."""
    try:
        host_compiler()
    except MissingToolError as error:
        _missing(f"a C compiler ({error})")


def need_verilator():
    """The path of Verilator's command, which is a Perl script."""
    need_tool("perl")
    return need_tool("verilator-cli")


def outside_file(relative):
    """Other people's data, which the project may read but not carry."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"third-party file {relative} is not beside the checkout")
    return path


def run(command, cwd=None, **environment):
    """The output of a command that must succeed, with this environment's programs on its PATH."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    result = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env=os.environ | {"PATH": path} | environment,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
