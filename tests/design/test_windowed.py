import numpy as np
import pytest
from scipy import integrate, signal

from support.designs import SHAPES, design, moment, passband_error, stopband_gain
from tapwright.base.errors import InputError


def test_the_full_band_series_are_the_textbook_ones():
    t = 4.5 - np.arange(10)
    first = design("fourier", 1, 10, [(0, 0.5)]).taps
    np.testing.assert_allclose(first, np.sin(np.pi * t) / (np.pi * t**2), atol=1e-15)
    second = design("fourier", 2, 5, [(0, 0.5)]).taps
    np.testing.assert_allclose(second, [-0.5, 2, -(np.pi**2) / 3, 2, -0.5], atol=1e-14)


@pytest.mark.parametrize("order", [1, 2, 3, 6, 12])
def test_the_series_of_a_tapered_band_pass(order):
    taps = design("fourier", order, 30, *SHAPES["band-pass"]).taps
    f = np.linspace(0, 0.5, 20001)
    taper = np.sin(np.pi / 2 * np.interp(f, [0.1, 0.2, 0.3, 0.4], [0, 1, 1, 0])) ** 2
    waves = np.exp(2j * np.pi * np.outer(np.arange(30) - 14.5, f))
    expected = 2 * integrate.simpson(((2j * np.pi * f) ** order * taper * waves).real, x=f)
    np.testing.assert_allclose(taps, expected, atol=1e-9 * np.abs(expected).max())


def test_minimax_with_half_the_taps_is_as_accurate_as_the_series():
    bands = [(0, 0.07)], [(0.23, 0.5)]
    series = design("fourier", 1, 25, *bands).taps
    optimal = design("minimax", 1, 13, *bands, sensitivity=[650]).taps
    assert passband_error(optimal, 1, bands[0]) < passband_error(series, 1, bands[0]) < 0.005
    assert stopband_gain(series, bands[1]) < stopband_gain(optimal, bands[1])


def test_a_window_multiplies_the_series():
    plain = design("fourier", 1, 21, *SHAPES["low-pass"]).taps
    windowed = design("fourier", 1, 21, *SHAPES["low-pass"], window=["kaiser", 6.0]).taps
    np.testing.assert_allclose(windowed, plain * np.kaiser(21, 6), atol=1e-15)


def test_exact_degree_keeps_a_windows_stopband():
    bands = [(0, 0.02)], [(0.06, 0.5)]
    taps = design("fourier", 1, 61, *bands, window=["blackman"], exact_degree=1).taps
    assert moment(taps, 1) == pytest.approx(1, abs=1e-13)
    assert stopband_gain(taps, [(0.2, 0.5)]) < 2e-5


@pytest.mark.parametrize(
    ("shape", "cutoffs", "pass_zero"),
    [
        ("low-pass", [0.15], True),
        ("high-pass", [0.25], False),
        ("band-pass", [0.15, 0.35], False),
        ("band-stop", [0.15, 0.34], True),
    ],
)
@pytest.mark.parametrize(
    ("window", "scipys"),
    [(None, "hamming"), (["kaiser", 7.5], ("kaiser", 7.5)), (["taylor", 5.0], ("taylor", 5))],
)
def test_the_window_method_cuts_off_mid_transition(shape, cutoffs, pass_zero, window, scipys):
    taps = design("window", 0, 41, *SHAPES[shape], window=window).taps
    expected = signal.firwin(41, cutoffs, window=scipys, pass_zero=pass_zero, fs=1)
    np.testing.assert_allclose(taps, expected, atol=1e-15)


@pytest.mark.parametrize(
    "window",
    [["haming"], ["kaiser"], ["kaiser", "wide"], ["hann", 2.0], ["kaiser", 1e9], [3.0, 1.0],
     ["exponential", 1.0], ["general_cosine", 1.0], ["dpss", 50.0], ["gaussian", 0.0], [""]],
)  # fmt: skip
def test_a_window_that_cannot_be_made_is_refused(window):
    with pytest.raises(InputError, match=r"filter\.window: "):
        design("window", 0, 21, *SHAPES["low-pass"], window=window)
