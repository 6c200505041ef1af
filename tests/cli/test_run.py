import io
import tracemalloc
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import lfilter

import tapwright
from support.cli import SMOOTHER, build_from, tapwright_command
from support.tools import need_compiler, outside_file
from tapwright.api import recording


def unverified(folder, text):
    return build_from(folder, text, "--no-verify")


@pytest.fixture(scope="module")
def smoother(tmp_path_factory):
    return unverified(tmp_path_factory.mktemp("smoother"), SMOOTHER)


def column(path, values):
    np.savetxt(path, values, header="x", comments="", fmt="%.17g")
    return path


def test_raw_codes_in_convolution_order(tmp_path):
    spec = 'name="f"\n[filter]\nkind="coefficients"\nvalues=[1,2,3]\n'
    folder = unverified(tmp_path, spec + '[fixed]\ninput="Q8.0"\noutput="Q16.0"')
    result = tapwright_command("run", folder, column(tmp_path / "x.csv", [1, 2, 3, 4]), "--raw")
    assert result.out == "y\n1\n4\n10\n16\n"


def test_a_ramp_comes_out_in_physical_units(tmp_path):
    spec = """name = "slope"
    sample_rate = 100
    fixed = { input = "Q9.7" }
    [filter]
    kind = "differentiator"
    taps = 9
    passbands = [[0, 10]]
    stopbands = [[30, 50]]
    exact_degree = 1
    """
    ramp = column(tmp_path / "x.csv", 3 * np.arange(40))
    y = tapwright_command("run", unverified(tmp_path, spec), ramp).table["y"]
    assert len(y) == 40 and y[8:] == pytest.approx(300, abs=0.5)


def test_acceleration_from_pezzacks_angle(tmp_path):
    need_compiler()
    record = outside_file("data/Pezzack.txt")
    spec = f"""name = "acceleration"
    sample_rate = {1 / 0.0201}
    fixed = {{ input = "Q3.13" }}
    [filter]
    kind = "differentiator"
    order = 2
    taps = 21
    passbands = [[0, 5]]
    stopbands = [[10, {0.5 / 0.0201}]]
    stopband_weight = 0.01
    """
    command = ["run", unverified(tmp_path, spec), record, "--column", "Raw", "--align", "--engine"]
    python, c, hdl, floats = (
        tapwright_command(*command, e) for e in ("python", "c", "hdl", "float")
    )
    assert python.out == c.out == hdl.out
    measured = np.loadtxt(record, skiprows=6)[:, 3]
    errors = [np.sqrt(np.mean((r.table["y"] - measured)[10:-10] ** 2)) for r in (python, floats)]
    assert errors[0] < 4.4 and errors[1] == pytest.approx(4.27, abs=0.01)


def test_the_hair_dryer_is_fitted_through_the_generated_c(tmp_path):
    need_compiler()
    record = outside_file("data/daisy_hairdryer.csv")
    spec = f"""name = "dryer"
    fixed = {{ input = "Q3.13" }}
    [filter]
    kind = "laguerre"
    sections = 8
    [filter.fit]
    data = '{record}'
    input = "u_heater"
    output = "y_temperature"
    rows = [1, 500]
    remove_mean = true
    """
    command = ["run", unverified(tmp_path, spec), record, "--column", "u_heater", "--engine", "c"]
    y = tapwright_command(*command).table["y"][500:]
    measured = np.loadtxt(record, delimiter=",", skiprows=1)[500:, 1]
    assert 1 - np.linalg.norm(y - measured) / np.linalg.norm(measured - measured.mean()) >= 0.85


def test_an_adaptive_filter_gives_y_and_e_on_every_engine(tmp_path):
    need_compiler()
    spec = 'name="a"\n[filter]\nkind="adaptive-laguerre"\nsections=1\npole=0.5'
    x = np.random.default_rng(0).uniform(-0.5, 0.5, 40)
    d = lfilter([0.5], [1, -0.5], x)
    np.savetxt(tmp_path / "in.csv", np.c_[x, d], header="x,d", comments="", delimiter=",")
    command = ["run", unverified(tmp_path, spec), tmp_path / "in.csv"]
    assert "--desired" in tapwright_command(*command, status=2).err
    results = [
        tapwright_command(*command, "--desired", "d", "--engine", engine)
        for engine in ("python", "c", "hdl", "float")
    ]
    assert results[0].out == results[1].out == results[2].out
    for result in results:
        assert result.table["y"] + result.table["e"] == pytest.approx(d, abs=2**-15)
        assert result.table["e"][10:] == pytest.approx(0, abs=2e-4)


def test_clipping_is_counted_once_over_all_blocks(smoother, tmp_path):
    x = np.zeros(200_000)
    x[[0, 100_000, -1]] = 1.5, -7, 1
    np.save(tmp_path / "x.npy", x)
    err = tapwright_command("run", smoother, tmp_path / "x.npy", "-o", tmp_path / "y.npy").err
    assert err.count("warning") == 1 and "3 input samples were clipped to Q1.15" in err


@pytest.mark.parametrize(("flags", "unit"), [((), 2**-15), (("--raw",), 1)])
def test_saturated_outputs_are_counted(flags, unit, smoother, tmp_path):
    # These signs add the taps' magnitudes up to 1.52 in the fourth sum, and to -1.52 in the last.
    x = np.array([1, 1, -1, 1, 0, 0, 0, -1, -1, 1, -1]) * 0.9
    beyond = np.count_nonzero(np.abs(lfilter([0.11, -0.37, 0.83, 0.21], 1, x)) > 1)
    loud = column(tmp_path / "x.csv", np.round(x * 2**15) * unit)
    err = tapwright_command("run", smoother, loud, *flags).err
    assert f"{beyond} output samples reached the limits of Q1.15" in err
    quiet = column(tmp_path / "x.csv", np.round(x * 2**14) * unit)
    assert "warning" not in tapwright_command("run", smoother, quiet, *flags).err


def test_a_signal_under_one_step_is_not_lost_in_silence(smoother, tmp_path):
    faint, silent = column(tmp_path / "a.csv", [0, -1e-5]), column(tmp_path / "b.csv", [0, 0])
    assert "1e-05, is under one step of Q1.15" in tapwright_command("run", smoother, faint).err
    said = tapwright_command("run", smoother, silent).err
    assert said.endswith("b.csv: 2 rows from line 2, first 0, last 0\n") and "warning" not in said


def test_wav_in_and_out(smoother, tmp_path):
    x = np.random.default_rng(1).integers(-9000, 9000, 500, dtype=np.int16)
    wavfile.write(tmp_path / "x.wav", 8000, x)
    tapwright_command("run", smoother, tmp_path / "x.wav", "-o", tmp_path / "y.wav")
    rate, y = wavfile.read(tmp_path / "y.wav")
    assert rate == 8000
    assert y == pytest.approx(lfilter([0.11, -0.37, 0.83, 0.21], 1, x / 2**15), abs=2**-14)


def test_align_needs_a_constant_delay(smoother, tmp_path):
    x = column(tmp_path / "x.csv", [0.5, 0.25])
    assert "no constant delay" in tapwright_command("run", smoother, x, "--align", status=2).err
    delay = unverified(tmp_path, 'name="z"\n[filter]\nkind="coefficients"\nvalues=[0,0,0,0,0.5]')
    assert tapwright_command("run", delay, x, "--align").out == "y\n0.25\n0.125\n"


def test_a_code_outside_the_format_is_refused_and_no_file_is_left(smoother, tmp_path):
    x = column(tmp_path / "x.csv", [1, 40000])
    err = tapwright_command("run", smoother, x, "--raw", "-o", tmp_path / "y.csv", status=2).err
    assert "x.csv, sample 2: expected codes of Q1.15, from -32768 to 32767; got 40000" in err
    assert tapwright_command("run", smoother, x, "--raw", status=2).out == ""
    assert [path.name for path in tmp_path.iterdir()] == ["x.csv"]


@pytest.mark.parametrize(
    "table",
    [
        'kind = "coefficients", file = "h.csv"',
        'kind = "laguerre", sections = 1, fit = { impulse_response = "h.csv" }',
    ],
)
def test_a_file_that_the_spec_reads_is_not_written_over(table, tmp_path):
    spec, taps = tmp_path / "f.toml", column(tmp_path / "h.csv", [0.5, 0.25, 0.125])
    spec.write_text(f'name = "f"\nfilter = {{ {table} }}')
    for command in (
        ("run", spec, column(tmp_path / "x.csv", [0.5])),
        ("export", spec, "--format=csv"),
    ):
        assert "is also an input" in tapwright_command(*command, "-o", taps, status=2).err
    assert taps.read_text() == "x\n0.5\n0.25\n0.125\n"


def test_the_recording_is_not_written_over(smoother, tmp_path):
    x = column(tmp_path / "x.csv", [0.5])
    (tmp_path / "link.csv").symlink_to(x)
    err = tapwright_command("run", smoother, x, "-o", tmp_path / "link.csv", status=2).err
    assert "is also an input" in err and x.read_text() == "x\n0.5\n"


def test_the_api_takes_a_column_by_number(smoother, tmp_path, capsys):
    (tmp_path / "x.csv").write_text("0.5,0\n0.5,0\n")
    tapwright.filter_recording(smoother, tmp_path / "x.csv", column=2)
    assert capsys.readouterr().out == "y\n0.0\n0.0\n"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stdout", "shown"), [(io.StringIO, True), (Terminal, False)])
def test_the_bar_shows_on_a_terminal_that_has_no_rows_on_it(
    smoother, tmp_path, monkeypatch, stdout, shown
):
    monkeypatch.setattr(recording, "_BAR_DELAY", 0)
    with redirect_stdout(stdout()), redirect_stderr(Terminal()) as err:
        tapwright.filter_recording(smoother, column(tmp_path / "x.csv", [0.5]))
    assert ("%|" in err.getvalue()) == shown


def test_memory_does_not_grow_with_the_recording(smoother, tmp_path):
    peaks = []
    for rows in 500_000, 4_000_000:
        wavfile.write(tmp_path / "x.wav", 8000, np.ones(rows, dtype=np.int16))
        tracemalloc.start()
        tapwright.filter_recording(smoother, tmp_path / "x.wav", tmp_path / "y.wav")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
