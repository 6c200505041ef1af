"""Recordings on which right bits are a wrong answer, and the keys that mend each."""

import warnings

import numpy as np
import pytest

import tapwright

SLOPE = {"kind": "differentiator", "method": "savitzky-golay", "taps": 5, "degree": 2}
SHARP = {
    "kind": "differentiator",
    "method": "minimax",
    "taps": 15,
    "passbands": [[0, 25]],
    "stopbands": [[200, 500]],
    "exact_degree": 1,
}
LADDER = {"kind": "laguerre-differentiator", "degree": 2, "theta": 0.9}


@pytest.fixture
def run(tmp_path):
    """The output at 1 kHz, and all the warnings as one text."""

    def run(filter, x, keys=None, header="x", **options):
        spec = {"name": "f", "sample_rate": 1000, "filter": filter, "fixed": {"input": "UQ16.0"}}
        built = tapwright.quantize_filter(spec | (keys or {}))
        np.savetxt(tmp_path / "x.csv", x, "%.10g", ",", header=header, comments="")
        with warnings.catch_warnings(record=True, action="always") as caught:
            tapwright.filter_recording(built, tmp_path / "x.csv", tmp_path / "y.npy", **options)
        return np.load(tmp_path / "y.npy"), "\n".join(str(each.message) for each in caught)

    return run


@pytest.mark.parametrize("engine", ["python", "float"])
@pytest.mark.parametrize("filter", [SLOPE, LADDER])
def test_a_sensor_at_rest_reads_zero_from_the_first_row(run, filter, engine):
    for keys, align in ({}, True), ({"input": {"start": "first-sample"}}, False):
        y, said = run(filter, [2048] * 8, keys, align=align, engine=engine)
        assert (y, said) == (pytest.approx(np.zeros(8), abs=1 if engine == "float" else 0), "")


@pytest.mark.parametrize(("modulus", "step"), [(65536, 10), (65536, -10), (4000, 10)])
def test_a_wrap_is_noticed_and_then_mended(run, modulus, step):
    count = (-5 * step + step * np.arange(12) + 3) % modulus
    assert "input.wraps" in run(SLOPE, count)[1]
    for engine in ("python", "float"):
        y, said = run(SLOPE, count, {"input": {"wraps": modulus, "max_step": 50}}, engine=engine)
        assert (y[4:], said) == (pytest.approx(np.full(8, 1000 * step), rel=1e-3), "")


def test_a_wrapping_input_may_be_logged_on_any_turn(run):
    y, said = run(SLOPE, 10 * np.arange(-9, 9), {"input": {"wraps": True}})
    assert (y[4:].tolist(), said) == ([10_000] * 14, "")


def test_a_noisy_square_wave_is_not_a_wrap(run):
    x = 1000 + 3000 * (np.arange(2000) // 400 % 2) + np.random.default_rng(0).integers(0, 9, 2000)
    assert "wraps" not in run(SLOPE, x)[1]


@pytest.mark.parametrize(
    ("title", "period", "shown"),
    [
        ("Time (s)", 0.01, "100 Hz"),
        ("t_ms", 4, "250 Hz"),
        ("time", 0.02, "50 Hz"),
        ("Time (s)", 0.001, None),
        ("micros", 1000, None),
        ("time", 1000, None),
        ("temp", 0.01, None),
    ],
)
def test_a_time_column_must_agree_with_the_rate(run, title, period, shown):
    table = np.column_stack([period * np.arange(9), 1000 * np.arange(9)])
    said = run(SLOPE, table, header=f"{title},x", column="x")[1]
    assert f"for 1000 Hz and the recording's column {title!r} shows {shown}" in said or not shown
    assert bool(said) == bool(shown)


def test_a_slow_encoder_needs_a_fine_output(run):
    count = 1000 + np.arange(2000) // 10
    y, said = run(SHARP, count)
    assert not y[20:].any()
    assert "one step of" in said and "input units/s" in said and "input.max_step" in said
    y, said = run(SHARP, count, {"input": {"wraps": True, "max_step": 100}})
    assert (y[20:].mean(), said) == (pytest.approx(100, rel=0.01), "")


def test_the_output_is_in_the_inputs_units(run):
    keys = {"input": {"wraps": 4000, "max_step": 50, "scale": 2 * np.pi / 4000, "unit": "rad"}}
    y, _ = run(LADDER, 40 * np.arange(400) % 4000, keys)  # ten turns a second
    assert y[-1] == pytest.approx(20 * np.pi, rel=1e-4)


def test_clipped_steps_are_counted_once(run):
    said = run(SLOPE, [0, 5, 900, 905, 0], {"input": {"max_step": 50}})[1]
    assert said.count("input.max_step: 2 steps went beyond 50 codes") == 1


def test_wrapped_outputs_are_counted(run):
    keys = {"fixed": {"input": "Q8.0", "output": "Q8.0", "overflow": "wrap"}}
    y, said = run({"kind": "coefficients", "values": [2]}, [63, 64, -64, -65, 100], keys)
    assert y.tolist() == [126, -128, -128, 126, -56]
    assert "3 output samples went beyond Q8.0" in said


def test_analyze_reads_a_counter_as_run_does():
    input = {"wraps": True, "max_step": 20, "scale": -2}
    spec = {"name": "f", "filter": SLOPE, "input": input, "fixed": {"input": "Q16.0"}}
    count = 65000 + 10 * np.arange(200)
    count[150:] += 100
    with pytest.warns(tapwright.TapwrightWarning) as caught:
        figures = tapwright.analyze(spec, count).figures
    assert ["1 step went beyond 20" in str(each.message) for each in caught] == [True]
    rows = {row["key"]: row["physical"] for row in figures["budget"]["sources"]}
    assert (rows["signal"], rows["input"]) == (pytest.approx(20, rel=0.02), 0)
