import numpy as np
import pytest
from scipy import signal
from scipy.integrate import quad

import tapwright
from support.quantizing import gain, quantized
from tapwright import InputError

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")


def fir(method, taps, **keys):
    return {"kind": "fir", "method": method, "taps": taps, **keys}


def designed(*arguments, **keys):
    return np.array(
        tapwright.design_filter({"name": "dut", "filter": fir(*arguments, **keys)}).taps
    )


def test_savitzky_golay_smoothing_is_the_published_table_and_scipys():
    assert designed("savitzky-golay", 5, degree=2) * 35 == pytest.approx([-3, 12, 17, 12, -3])
    assert designed("savitzky-golay", 21, degree=4) == pytest.approx(signal.savgol_coeffs(21, 4))


@pytest.mark.parametrize(
    "table", [fir("moving-average", n) for n in (1, 7, 10)] + [fir("savitzky-golay", 9, degree=2)]
)
def test_a_smoother_keeps_a_constant_without_being_asked(table):
    made = quantized(table, coefficients=9)
    assert sum(made.fixed.codes) == 1 << made.fixed.coefficients.frac
    assert made.fixed.taps == pytest.approx(made.design.taps, abs=2 * made.fixed.coefficients.lsb)


def test_a_moving_average_of_a_power_of_two_is_exact():
    assert quantized(fir("moving-average", 8)).fixed.taps == (0.125,) * 8


@pytest.mark.parametrize(
    ("bands", "desired"),
    [({"passbands": [[0, 0.2]]}, [1, 0]), ({"stopbands": [[0, 0.2]]}, [0, 1])],
)
def test_a_half_band_is_the_equiripple_filter_with_exact_zeros(bands, desired):
    taps = designed("half-band", 31, **bands)
    expected = signal.remez(31, [0, 0.2, 0.3, 0.5], desired, fs=1, grid_density=256)
    assert taps == pytest.approx(expected, abs=1e-6)
    assert taps[1::2].tolist() == [0] * 7 + [0.5] + [0] * 7
    assert designed("half-band", 33, **bands).tolist() == [0, *taps, 0]


def test_uneven_half_band_edges_are_both_met():
    taps = designed("half-band", 31, passbands=[[0, 0.1]], stopbands=[[0.3, 0.5]])
    assert taps == pytest.approx(designed("half-band", 31, passbands=[[0, 0.2]]))


@pytest.mark.parametrize("keys", [{}, {"exact_degree": 0}])
@pytest.mark.parametrize("fixed", [{}, {"coefficients": "auto"}, {"optimize": True}])
def test_rounding_and_the_searches_keep_a_half_band(fixed, keys):
    limits = {"passband_error": 1e-4, "stopband_gain": 1e-4}
    table = fir("half-band", 35, passbands=[[0, 0.18]], **keys)
    taps = quantized(table, limits, **({"coefficients": 18} | fixed)).fixed.taps
    assert taps[1::2] == (0,) * 8 + (0.5,) + (0,) * 8
    assert gain(taps, 0.32, 0.5).max() <= 1e-4
    assert not keys or sum(taps) == 1


def test_an_automatic_half_band_is_the_shortest():
    table = fir("half-band", "auto", passbands=[[0, 0.18]])
    assert quantized(table, {"stopband_gain": 1e-4}, coefficients=20).design.length == 35
    shorter = signal.remez(31, [0, 0.18, 0.32, 0.5], [1, 0], fs=1)
    assert gain(shorter, 0.32, 0.5).max() > 1e-4


@pytest.mark.parametrize(
    ("length", "band"),
    [(31, [0.05, 0.45]), (29, [0.05, 0.45]), (24, [0.06, 0.5]), (21, [0.1, 0.45])],
)
def test_a_hilbert_transformer_is_equiripple_and_turns_a_cosine_into_a_sine(length, band):
    taps = designed("hilbert", length, passbands=[band])
    scipys = signal.remez(length, band, [1], type="hilbert", fs=1, grid_density=256)
    assert taps == pytest.approx(-scipys, abs=1e-5)
    phase = 2 * np.pi * 0.2 * np.arange(100)
    late = phase - 2 * np.pi * 0.2 * (length - 1) / 2
    y = signal.lfilter(taps, 1, np.cos(phase))
    assert y[length:] == pytest.approx(np.sin(late)[length:], abs=0.02)


def test_a_centred_hilbert_transformer_keeps_its_zeros_in_a_search():
    table = fir("hilbert", 19, passbands=[[0.1, 0.4]])
    taps = quantized(table, {"passband_error": 2e-3}, coefficients="auto").fixed.taps
    assert not any(taps[1::2]) and taps[10] > 0
    assert np.abs(gain(taps, 0.1, 0.4) - 1).max() <= 2e-3


@pytest.mark.parametrize(("method", "power"), [("raised-cosine", 1), ("root-raised-cosine", 0.5)])
@pytest.mark.parametrize(("rolloff", "period", "length"), [(0.25, 4, 33), (1, 2.5, 12), (0, 2, 9)])
def test_a_pulse_is_the_transform_of_its_spectrum(method, power, rolloff, period, length):
    flat, edge = (1 - rolloff) / 2, (1 + rolloff) / 2

    def spectrum(f):
        return 1 if f <= flat else (0.5 + 0.5 * np.cos(np.pi * (f - flat) / rolloff)) ** power

    def pulse(t):
        parts = ((0, flat), (flat, edge))
        return sum(quad(lambda f: spectrum(f) * np.cos(2 * np.pi * f * t), *p)[0] for p in parts)

    expected = np.array([pulse((n - (length - 1) / 2) / period) for n in range(length)])
    taps = designed(method, length, rolloff=rolloff, samples_per_symbol=period)
    assert taps == pytest.approx(expected / expected.sum(), abs=1e-9)


def test_a_raised_cosine_interpolator_passes_through_its_symbols():
    table = fir("raised-cosine", 33, rolloff=0.35, samples_per_symbol=4, exact_degree=0)
    fixed = {"coefficients": 10, "optimize": True}
    made = tapwright.quantize_filter(
        {"name": "a", "filter": table, "rate": {"up": 4}, "fixed": fixed}
    )
    assert made.fixed.taps[::4] == (0, 0, 0, 0, 1, 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (fir("half-band", 30, passbands=[[0, 0.2]]), "taps: a half-band needs an odd length"),
        (fir("half-band", 31), "passbands: .* needs one"),
        (fir("half-band", 31, passbands=[[0, 0.3]]), "passbands: .* a quarter"),
        (fir("half-band", 31, passbands=[[0, 0.2]], sensitivity=2), "sensitivity: "),
        (fir("hilbert", 31, passbands=[[0, 0.4]]), "passbands: .* null at DC"),
        (fir("hilbert", 31, passbands=[[0.1, 0.5]]), "taps: .* an even length"),
        (fir("hilbert", 31, passbands=[[0.1, 0.4]], exact_degree=0), "exact_degree: "),
        (fir("raised-cosine", 31, rolloff=0.3), "samples_per_symbol: missing"),
        (fir("raised-cosine", 31, rolloff=35, samples_per_symbol=4), "rolloff: expected"),
        (fir("minimax", 31, passbands=[[0, 0.2]], rolloff=0.3), "rolloff: .* cannot honour"),
        (fir("moving-average", 8, passbands=[[0, 0.1]]), "passbands: .* does not design to bands"),
        (fir("savitzky-golay", 9), "degree: "),
    ],
)
def test_refusals_name_the_key(table, message):
    with pytest.raises(InputError, match=rf"^filter\.{message}"):
        tapwright.design_filter({"name": "dut", "filter": table})
