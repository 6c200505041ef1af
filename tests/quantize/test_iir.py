"""IIR filters against SciPy, in extended precision where the bound is at stake."""

import re

import numpy as np
import pytest
from scipy import signal

import tapwright
from support.iir import random_iir_spec
from tapwright.bounds.cascade import cascade_ranges
from tapwright.bounds.sums import error_bound_lsb
from tapwright.quantize.requirements import check_requirements
from tapwright.reference.cascade import CascadeReference

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")


def iir(keys=None, **filter):
    return tapwright.quantize_filter(
        {"name": "f", "filter": {"kind": "iir", **filter}} | (keys or {})
    )


def gain(sos, f):
    return signal.sosfreqz(np.array(sos), worN=np.atleast_1d(f), fs=1)[1]


def exact(fixed, x):
    """The realized filter's output, in output steps."""
    scaled = x.astype(np.longdouble) * fixed.input.lsb / fixed.output.lsb
    return signal.sosfilt(np.array(fixed.sos, np.longdouble), scaled)


@pytest.mark.parametrize("seed", range(30))
def test_the_bounds_hold_on_the_worst_inputs_and_silence_ends_in_zero(seed):
    filter = tapwright.quantize_filter(random_iir_spec(seed))
    fixed = filter.fixed
    impulse = signal.sosfilt(np.array(fixed.sos), np.eye(1, 2500)[0])[::-1]
    rails = np.array([fixed.input.min, fixed.input.max])
    noise = np.random.default_rng(seed).integers(*rails, 500)
    x = np.concatenate(
        [rails[(impulse > 0) * 1], noise, rails[(impulse < 0) * 1], np.zeros(7000, int)]
    )

    reference, ranges = (
        CascadeReference(fixed.cascade),
        cascade_ranges(fixed.cascade, fixed.input.codes),
    )
    for sample in x[:5600].tolist():
        reference.step(sample)
        assert all(ranges[k].low <= v[0] <= ranges[k].high for k, v in reference.values.items())
    y = tapwright.Stream(filter).process_codes(x)
    ideal = exact(fixed, x)
    # The manifest's sections are floats, which costs a 32-bit output a little.
    assert np.abs(y - ideal).max() <= error_bound_lsb(fixed) + 1e-11 * fixed.output.max
    assert error_bound_lsb(fixed) < (1 if fixed.rounding.is_nearest else 1.5)
    assert np.abs(ideal).max() > fixed.output.max / 2.1, "the output was placed too coarsely"
    assert not y[-100:].any()


@pytest.mark.parametrize("order", [1, 2, 4, 7])
@pytest.mark.parametrize("cutoff", [0.0005, 0.05, 0.45])
def test_a_low_pass_follows_its_design_and_keeps_its_zeros(order, cutoff):
    filter = iir(method="butterworth", order=order, cutoff=cutoff)
    f = np.linspace(0, min(3 * cutoff, 0.49), 200)
    wanted = gain(signal.butter(order, cutoff, fs=1, output="sos"), f)
    assert np.abs(gain(filter.fixed.sos, f) / wanted - 1).max() < 0.002
    assert all(row[0] - row[1] + row[2] == 0 for row in filter.fixed.sos)
    assert (
        max(
            each.bits
            for each in cascade_ranges(filter.fixed.cascade, filter.fixed.input.codes).values()
        )
        <= 32
    )


def test_a_constant_comes_out_as_itself():
    keys = {"fixed": {"input": "UQ12.0", "output": "UQ12.0", "coefficients": 8}}
    filter = iir(keys, method="bessel", order=5, cutoff=0.01)
    assert set(tapwright.Stream(filter).process_codes(np.full(1500, 3001))[1000:]) == {3001}


def test_b_and_a_keep_their_repeated_zeros():
    b, a = signal.butter(3, [0.1, 0.2], "bandpass", fs=1)
    sos = np.array(iir(b=b, a=a).fixed.sos)
    f = np.linspace(0.01, 0.49, 100)
    assert np.abs(gain(sos, f) - signal.freqz(b, a, worN=f, fs=1)[1]).max() < 1e-3
    zeros = np.sort(np.concatenate([np.roots(row[:3]) for row in sos]))
    assert zeros == pytest.approx([-1] * 3 + [1] * 3, abs=1e-7)


def test_a_delay_in_b_is_kept():
    y = tapwright.Stream(iir(b=[0, 0, 0, 0.5], a=[1, -0.5])).process([0.5, 0, 0, 0, 0, 0])
    assert y.tolist() == [0, 0, 0, 0.25, 0.125, 0.0625]


def test_sixteen_sections():
    filter = iir(method="butterworth", response="bandpass", order=16, cutoff=[0.05, 0.1])
    f = np.linspace(0, 0.5, 400)
    wanted = gain(signal.butter(16, [0.05, 0.1], "bandpass", fs=1, output="sos"), f)
    assert np.abs(gain(filter.fixed.sos, f) - wanted).max() < 0.002
    assert error_bound_lsb(filter.fixed) < 1


@pytest.mark.parametrize("rate", [1000, 48_000])
def test_a_notch_is_deep_and_as_wide_as_asked(rate):
    sos = iir({"sample_rate": rate}, method="notch", frequency=50, bandwidth=2).fixed.sos
    assert np.abs(gain(sos, np.array([0, 49.01, 50, 51.01]) / rate)) == pytest.approx(
        [1, 0.707, 0, 0.707], abs=0.003
    )


LIMITS = {"passband_ripple_db": 0.5, "stopband_attenuation_db": 50}
BANDS = {
    "lowpass": ([[0, 0.1]], [[0.15, 0.5]], 0.1, 0.15),
    "highpass": ([[0.02, 0.5]], [[0, 0.01]], 0.02, 0.01),
    "bandpass": ([[0.1, 0.2]], [[0, 0.06], [0.28, 0.5]], [0.1, 0.2], [0.06, 0.28]),
    "bandstop": ([[0, 0.06], [0.28, 0.5]], [[0.1, 0.2]], [0.06, 0.28], [0.1, 0.2]),
}
ORDERS = {
    "butterworth": signal.buttord,
    "chebyshev1": signal.cheb1ord,
    "chebyshev2": signal.cheb2ord,
    "elliptic": signal.ellipord,
}


def assert_meets(sos, passbands, stopbands, limits=LIMITS):
    passing, stopping = (
        np.abs(gain(sos, np.concatenate([np.linspace(*band, 500) for band in bands])))
        for bands in (passbands, stopbands)
    )
    assert 20 * np.log10(passing.max() / passing.min()) <= limits["passband_ripple_db"]
    assert -20 * np.log10(stopping.max()) >= limits["stopband_attenuation_db"]


@pytest.mark.parametrize("shape", BANDS)
@pytest.mark.parametrize("method", ORDERS)
def test_bands_give_the_least_order(method, shape):
    passbands, stopbands, *edges = BANDS[shape]
    filter = iir({"require": LIMITS}, method=method, passbands=passbands, stopbands=stopbands)
    order, _ = ORDERS[method](*edges, 0.5, 50, fs=1)
    assert len(filter.fixed.sos) == -(-order * np.size(edges[0]) // 2)
    assert_meets(filter.fixed.sos, passbands, stopbands)


def test_a_bessel_filter_is_found_or_refused():
    limits = {"passband_ripple_db": 3, "stopband_attenuation_db": 40}
    bands = {"method": "bessel", "passbands": [[0, 0.02]]}
    sos = iir({"require": limits}, stopbands=[[0.1, 0.5]], **bands).fixed.sos
    assert_meets(sos, [[0, 0.02]], [[0.1, 0.5]], limits)
    assert len(sos) == 2
    with pytest.raises(tapwright.CheckError, match="no Bessel filter falls that steeply"):
        iir({"require": limits}, stopbands=[[0.03, 0.5]], **bands)


@pytest.mark.parametrize("method", ["chebyshev1", "chebyshev2", "elliptic"])
@pytest.mark.parametrize(("shape", "cutoff"), [("lowpass", 0.1), ("bandstop", [0.1, 0.3])])
def test_an_equiripple_filter_meets_the_limits_that_it_is_designed_to(method, shape, cutoff):
    limits = {
        key: limit
        for key, limit in LIMITS.items()
        if method == "elliptic" or (method == "chebyshev1") == key.startswith("pass")
    }
    filter = iir({"require": limits}, method=method, response=shape, order=4, cutoff=cutoff)
    verdicts = check_requirements(filter.design, filter.fixed, filter.require)
    assert all(each.met and each.value == pytest.approx(each.limit, rel=0.02) for each in verdicts)


def test_automatic_widths():
    keys = {"fixed": {"coefficients": "auto", "output": "auto"}, "require": LIMITS | {"snr_db": 60}}
    passbands, stopbands, *_ = BANDS["lowpass"]
    filter = iir(keys, method="elliptic", passbands=passbands, stopbands=stopbands)
    assert filter.fixed.coefficients.bits < 12
    assert_meets(filter.fixed.sos, passbands, stopbands)
    x = np.random.default_rng(0).integers(-(2**14), 2**14, 20_000)
    ideal = exact(filter.fixed, x)
    noise = tapwright.Stream(filter).process_codes(x) - ideal
    assert 60 <= 10 * np.log10(np.mean(ideal**2) / np.mean(noise**2)) < 66.5


def test_a_dc_blocker_takes_a_wrapping_count():
    keys = {"input": {"wraps": True, "max_step": 100}, "fixed": {"input": "UQ16.0"}}
    filter = iir(keys, method="butterworth", response="highpass", order=3, cutoff=0.02)
    count = np.cumsum(np.random.default_rng(0).integers(0, 100, 4000))
    y = tapwright.Stream(filter).process_codes((count + 60_000) % 65536)
    assert np.abs(y - exact(filter.fixed, count - count[0])).max() < 1


@pytest.mark.parametrize(
    ("filter", "keys", "message"),
    [
        ({"sos": [[1, 0, 0, 1, -2, 1.01]]}, {}, "unstable: section 1 .* 1.00498"),
        ({"b": [1], "a": [1, -1]}, {}, "unstable"),
        ({"b": [1], "a": [1, -0.999999]}, {}, "rings for 1e.06 samples"),
        ({"b": [1]}, {}, "filter.a: missing"),
        ({"sos": [[1, 0, 0, 1, 0, 0]], "order": 2}, {}, "does not go with sos"),
        ({"b": [0.01], "a": [1, -0.99]}, {"fixed": {"output": 64}}, r"need words of \d+ bits"),
        ({"method": "elliptic", "order": 4, "cutoff": 0.1}, {}, "passband_ripple_db: missing"),
        ({"method": "bessel", "order": 4, "cutoff": 50}, {}, "Nyquist.*give sample_rate"),
        ({"method": "bessel", "order": 4, "cutoff": [0.1, 0.2]}, {}, "filter.response"),
        ({"method": "notch", "frequency": 0.1}, {}, "filter.bandwidth: missing"),
        ({"b": [0.5], "a": [1, -0.5]}, {"input": {"wraps": True}}, "DC gain is exactly 0"),
    ],
)
def test_what_cannot_be_built_is_refused_with_the_cause(filter, keys, message):
    with pytest.raises(tapwright.InputError, match=message):
        iir(keys, **filter)


def test_the_cmsis_table_is_the_same_filter():
    filter = iir(method="butterworth", order=4, cutoff=0.02)
    text = tapwright.export_coefficients(filter, "cmsis")
    shift = int(re.search(r"POST_SHIFT (\d+)", text)[1])
    rows = np.array(re.findall(r"-?\d+", text.partition("= {")[2]), float).reshape(-1, 5)
    sos = np.insert(rows * 2.0 ** (shift - 31) * [1, 1, 1, -1, -1], 3, 1, axis=1)
    f = np.linspace(0, 0.5, 300)
    assert np.abs(gain(sos, f) - gain(signal.butter(4, 0.02, fs=1, output="sos"), f)).max() < 1e-3
    assert np.abs(gain(sos[:1], f)).max() <= 1.0001
