import io
import json
import os
import signal
import subprocess
import sys
from contextlib import redirect_stdout

import numpy as np
import pytest

import tapwright
from support.cli import SMOOTHER, build_from, tapwright_command
from support.tools import ROOT
from tapwright.cli.main import main

COMMAND = [sys.executable, "-m", "tapwright"]
VELOCITY = ROOT / "benchmarks" / "velocity.toml"


@pytest.fixture(scope="module")
def smoother(tmp_path_factory):
    return build_from(tmp_path_factory.mktemp("smoother"), SMOOTHER, "--no-verify")


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_imports_nothing_slow(flag):
    command = [sys.executable, "-X", "importtime", "-m", "tapwright", flag]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "tapwright" in result.stdout and "argparse" in result.stderr
    assert not [name for name in ("numpy", "scipy", "jinja2", "amaranth") if name in result.stderr]


def test_every_public_name_resolves_and_is_documented():
    page = (ROOT / "docs" / "python.md").read_text()
    for name in tapwright.__all__:
        assert getattr(tapwright, name) and f"`{name}" in page
    assert not hasattr(tapwright, "no_such_name")


def test_design_prints_the_taps_and_their_errors():
    record = json.loads(tapwright_command("design", VELOCITY, "--json").out)
    assert (len(record["taps"]), record["delay"], record["output_scale"]) == (11, 5, 1000)
    assert record["measured"]["passband_error"] == pytest.approx(1.066e-3, rel=5e-3)
    assert repr(record["taps"][0]) in tapwright_command("design", VELOCITY).out


def test_a_first_difference_has_a_delay_of_half_a_sample():
    spec = {"name": "d", "filter": {"kind": "coefficients", "values": [1, -1]}}
    assert tapwright.design_filter(spec).delay == 0.5


def test_compare_prints_a_table_and_draws_a_plot(tmp_path):
    out = tapwright_command("compare", VELOCITY, "-o", tmp_path / "methods.png").out
    assert all(method in out for method in ("minimax", "eigenfilter", "savitzky-golay"))
    assert (tmp_path / "methods.png").read_bytes().startswith(b"\x89PNG")
    assert "plot" in tapwright_command("compare", VELOCITY, "-o", tmp_path / "a.doc", status=2).err


def test_export_gives_the_codes(smoother):
    assert "27197" in tapwright_command("export", smoother, "--format", "coe").out
    assert "--format" in tapwright_command("export", smoother, "--format", "xls", status=2).err


@pytest.mark.parametrize("command", ["build", "design", "verify", "analyze", "compare"])
def test_a_missing_path_is_bad_input(command, tmp_path):
    assert "absent" in tapwright_command(command, tmp_path / "absent", status=2).err


def test_a_dash_is_standard_output(smoother, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "27197" in tapwright_command("export", smoother, "--format", "coe", "-o", "-").out
    assert 'kind = "fir"' in tapwright_command("init", "FIR", "-o", "-").out
    assert not list(tmp_path.iterdir())


def test_an_empty_path_is_not_the_default(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["build", str(VELOCITY), "-o", ""])
    assert "expected a path" in capsys.readouterr().err


def test_a_message_cannot_control_the_terminal():
    assert r"\x1b[2J" in tapwright_command("design", "\x1b[2J", status=2).err


def test_a_path_that_the_console_cannot_spell_is_escaped(smoother, tmp_path):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")) as out:
        assert main(["build", str(smoother), "--no-verify", "-o", str(tmp_path / "\xe9")]) == 0
    assert rb"\xe9: smoother.h" in out.buffer.getvalue()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_an_import_ends_quietly(monkeypatch, number):
    def load_compiled_module(_):
        try:
            signal.raise_signal(number)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    monkeypatch.setattr(signal, "getsignal", lambda _: signal.SIG_DFL)
    monkeypatch.setattr(tapwright, "load_spec", load_compiled_module)
    assert tapwright_command("design", VELOCITY, status=128 + number).err == ""


def test_help_into_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    result = subprocess.run(
        [*COMMAND, "--help"], stdout=writer, stderr=subprocess.PIPE, env=buffered
    )
    os.close(writer)
    assert (result.stderr, result.returncode) == (b"", 141)


def started_run(smoother, tmp_path):
    """A `run` that has begun to print, and is blocked on a full pipe."""
    np.save(tmp_path / "x.npy", np.full(500_000, 0.25))
    command = [*COMMAND, "run", smoother, tmp_path / "x.npy"]
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A test run in the background inherits "ignore".
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert process.stdout.readline() == b"y\n"
    return process


def test_a_closed_pipe_ends_quietly(smoother, tmp_path):
    with started_run(smoother, tmp_path) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_ctrl_c_ends_quietly(smoother, tmp_path):
    with started_run(smoother, tmp_path) as process:
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == (b"", 130)
