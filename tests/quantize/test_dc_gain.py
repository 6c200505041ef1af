"""A constant comes out as itself, or the build says that it does not."""

import json
import warnings

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import linprog

import tapwright
from support.quantizing import band_errors, low_pass, moment, quantized
from support.tools import ROOT
from tapwright import InputError, TapwrightWarning
from tapwright.emit.banner import contract

ACCELEROMETER = (
    low_pass("auto", 0.03, 0.1),
    {"passband_ripple_db": 0.5, "stopband_attenuation_db": 40},
)
LOAD_CELL = (
    low_pass("auto", 0.0125, 0.0625),
    {"passband_ripple_db": 0.1, "stopband_attenuation_db": 60},
)


def settled(made, value, samples=200):
    return tapwright.Stream(made).process(np.full(samples, value))[-1]


def fitted(b, a, sections, **keys):
    return {"kind": "laguerre", "sections": sections, "fit": {"b": [*b], "a": [*a]}, **keys}


def smoother(theta, degree=0, **keys):
    return {"kind": "laguerre-differentiator", "order": 0, "degree": degree, "theta": theta, **keys}


@pytest.fixture
def no_warnings():
    with warnings.catch_warnings(action="error", category=TapwrightWarning):
        yield


def test_a_dc_gain_over_one_percent_off_is_stated_and_warned_of():
    with pytest.warns(TapwrightWarning, match=r"DC gain is 1\.02.*\+2\.6%.*exact_degree = 0"):
        made = quantized(*ACCELEROMETER, input="Q16.0")
    assert float(contract(made)["DC gain"]) == pytest.approx(settled(made, 16384) / 16384, abs=1e-4)


@pytest.mark.parametrize(
    ("case", "input", "value"), [(ACCELEROMETER, "Q16.0", 16384), (LOAD_CELL, "Q24.0", 8_000_000)]
)
def test_with_exact_degree_a_constant_comes_out_as_itself(case, input, value, no_warnings):
    made = quantized(case[0] | {"exact_degree": 0}, case[1], input=input)
    assert settled(made, value) == value
    assert contract(made)["DC gain"] == "exactly 1"


@pytest.mark.parametrize("method", ["minimax", "least-squares", "window"])
@pytest.mark.parametrize("passes", [True, False])
def test_polynomials_pass_unchanged_or_not_at_all(method, passes, no_warnings):
    bands = [[0, 0.1]], [[0.25, 0.5]]
    table = {"kind": "fir", "method": method, "taps": 21, "exact_degree": 2}
    table |= {"passbands": bands[not passes], "stopbands": bands[passes]}
    fixed = quantized(table, coefficients=12, optimize=True).fixed
    assert moment(fixed.codes, 0) == passes << fixed.coefficients.frac
    assert moment(fixed.codes, 2) == 0


@pytest.mark.parametrize(("length", "up"), [(29, 3), (30, 4), (41, 6)])
def test_an_exact_interpolator_is_the_optimum_and_keeps_a_constant_in_every_phase(length, up):
    table = low_pass(length, 0.3 / up, 0.7 / up, exact_degree=0)
    made = tapwright.quantize_filter({"name": "a", "filter": table, "rate": {"up": up}})
    assert set(tapwright.Stream(made).process(np.full(40, 0.375))[length:]) == {0.375}

    f = np.append(np.linspace(0, 0.3 / up, 200), np.linspace(0.7 / up, 0.5, 800))
    rows, ideal = (
        np.cos(2 * np.pi * np.outer(f, np.arange(length) - (length - 1) / 2)),
        f < 0.5 / up,
    )
    ones, eye = np.ones((len(f), 1)), np.eye(length, length + 1)
    equal = np.vstack([[eye[p::up].sum(axis=0) for p in range(up)], eye - eye[::-1]])
    least = linprog(
        np.eye(length + 1)[-1],
        np.block([[rows, -ones], [-rows, -ones]]),
        np.append(ideal, -1.0 * ideal),
        equal,
        np.append(np.full(up, 1 / up), np.zeros(length)),
        bounds=(None, None),
    ).fun
    errors = band_errors(np.array(made.design.taps) / up, table)
    assert max(each.max() for each in errors) == pytest.approx(least, rel=0.01)


@pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")
@pytest.mark.parametrize("order", [0, 1])
def test_an_interpolators_limits_are_on_the_gain_that_a_signal_meets(order):
    limits = {"passband_error": 5e-3, "stopband_gain": 5e-3}
    table = low_pass("auto", 0.06, 0.25, order=order, exact_degree=order)
    spec = {"name": "a", "filter": table, "require": limits, "fixed": {"coefficients": "auto"}}
    made = tapwright.quantize_filter(spec | {"rate": {"up": 3}})
    taps = np.array(made.fixed.taps)
    assert 2.5e-3 < max(e.max() for e in band_errors(taps / 3 ** (order + 1), table)) <= 5e-3
    assert [taps[p::3].sum() for p in range(3)] == [1 - order] * 3


@pytest.mark.parametrize("bits", [10, 16, "Q1.15", "auto"])
@pytest.mark.parametrize(("theta", "degree"), [(0.3, 0), (0.95, 0), (0.9, 1), (0.97, 3)])
def test_a_laguerre_smoother_settles_at_its_input(theta, degree, bits, no_warnings):
    limits = {"passband_error": 3e-3} if bits == "auto" else None
    made = quantized(
        smoother(theta, degree), limits, input="Q16.0", output="Q16.0", coefficients=bits
    )
    assert [settled(made, value, 1500) for value in (32767, -12345)] == [32767, -12345]
    assert contract(made)["DC gain"] == "exactly 1"


def test_a_pole_that_moves_the_delay_is_warned_of():
    with pytest.warns(TapwrightWarning, match="delay 20.33 samples in place of 19"):
        assert quantized(smoother(0.95), coefficients=3).fixed.ladder.pole == 61 / 64


def test_a_smoother_too_coarse_to_be_exact_is_built_with_a_warning():
    with pytest.warns(TapwrightWarning, match="DC gain"):
        quantized(smoother(0.5, 3, delay=-100), coefficients=4)


@pytest.mark.parametrize("fixed", [{"coefficients": 9}, {"coefficients": "auto"}])
def test_an_exact_fit_keeps_a_gain_of_one(fixed, no_warnings):
    table = fitted(*signal.butter(2, 0.04), 6, exact_degree=0)
    made = quantized(table, {"fit_error_db": -20}, input="Q16.0", output="Q17.0", **fixed)
    assert settled(made, 32001, 2000) == 32001


def test_an_exact_fit_follows_a_parabola_as_its_target_does(no_warnings):
    b, a = [0, 0.03], [1, -1.7, 0.72]
    made = quantized(fitted(b, a, 4, exact_degree=2), coefficients=24, input="Q24.0", output=40)
    x = np.arange(800.0) ** 2
    assert tapwright.Stream(made).process(x)[-1] == pytest.approx(
        signal.lfilter(b, a, x)[-1], abs=2
    )


def test_an_exact_fit_to_a_recording_has_the_gain_that_it_is_near(tmp_path):
    rng = np.random.default_rng(0)
    x = rng.uniform(-0.5, 0.5, 600)
    y = signal.lfilter(*signal.butter(2, 0.1), x) + rng.normal(0, 0.01, 600)
    np.savetxt(tmp_path / "log.csv", np.column_stack([x, y, 3 * y]), delimiter=",")

    def made(output):
        fit = {"data": str(tmp_path / "log.csv"), "input": 1, "output": output}
        return quantized({"kind": "laguerre", "sections": 5, "fit": fit, "exact_degree": 0})

    assert settled(made(2), 0.75) == 0.75
    with pytest.warns(TapwrightWarning, match="near neither 1 nor 0"):
        assert settled(made(3), 0.25) == pytest.approx(0.75, rel=0.05)


def test_a_fit_that_loses_the_null_at_dc_says_so_and_exact_degree_keeps_it():
    blocker = [1, -1], [1, -0.995]
    with pytest.warns(TapwrightWarning, match='lost a null at DC.*kind = "iir"'):
        assert settled(quantized(fitted(*blocker, 12)), 0.5, 3000) > 0.05
    assert settled(quantized(fitted(*blocker, 12, exact_degree=0)), 0.5, 3000) == 0


def test_a_fit_that_loses_a_notch_says_where():
    table = fitted(*signal.iirnotch(60, 12, fs=1000), 8, exact_degree=0)
    with pytest.warns(TapwrightWarning, match='null at 60 Hz.*kind = "iir"') as caught:
        made = tapwright.quantize_filter({"name": "a", "sample_rate": 1000, "filter": table})
    hum = tapwright.Stream(made).process(0.5 * np.sin(2 * np.pi * 0.06 * np.arange(1000)))
    stated = float(str(caught[0].message).split("gain is ")[1].split(";")[0])
    assert hum[-200:].max() / 0.5 == pytest.approx(stated, abs=0.01)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (fitted([1], [1, -0.5], 2, exact_degree=2), "sections: exact_degree = 2 needs at least 3"),
        ({"kind": "laguerre", "pole": 0.5, "weights": [1], "exact_degree": 0}, "exact_degree: "),
    ],
)
def test_refusals_name_the_key(table, message):
    with pytest.raises(InputError, match=rf"^filter\.{message}"):
        quantized(table)


@pytest.mark.parametrize(("order", "delay"), [(0, 19), (1, 38.5), (2, 58)])
def test_the_stated_delay_is_the_lag_behind_a_polynomial(order, delay, no_warnings):
    table = {"kind": "laguerre-differentiator", "order": order, "theta": 0.95}
    made = quantized(table)
    assert made.delay == delay
    t = np.arange(1500.0)
    y = tapwright.Stream(made, engine="float").process((t / 1500) ** (order + 1) / 2)
    slope = np.prod(np.arange(1, order + 2)) / 1500 ** (order + 1) / 2
    assert t[-1] - y[-1] / slope == pytest.approx(delay, abs=1e-3)
    with pytest.warns(TapwrightWarning, match="filter.delay: it has no effect"):
        assert quantized(table | {"delay": 10}) == made


def test_a_stored_false_delay_is_corrected_and_the_bits_stay(tmp_path):
    path = ROOT / "tests" / "releases" / "format_1" / "encoder_velocity.json"
    stored = json.loads(path.read_text())
    stored["design"] |= {"degree": 1, "pole": 0.95}
    (tmp_path / "lagging.json").write_text(json.dumps(stored))
    true, false = map(tapwright.load_filter, (path, tmp_path / "lagging.json"))
    assert (true.delay, false.delay) == (0, 38.5)
    assert false.fixed == true.fixed
