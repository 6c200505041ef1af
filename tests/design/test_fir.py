import warnings

import numpy as np
import pytest

from support.designs import SHAPES, design, moment
from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.design.measure import measure

LOW_PASS = SHAPES["low-pass"]
BAND_METHODS = ["least-squares", "relative-least-squares", "eigenfilter", "minimax", "fourier"]


@pytest.mark.parametrize("method", BAND_METHODS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("order", range(1, 7))
def test_every_method_makes_every_shape(method, shape, order):
    passbands, stopbands = SHAPES[shape]
    keys = {"reference_frequency": passbands[-1][1] - 0.03} if method == "eigenfilter" else {}
    peak = (2 * np.pi * passbands[-1][1]) ** order
    if method == "relative-least-squares":
        keys["sensitivity"] = [peak] * len(stopbands)
    length = (121 if method == "fourier" else 41) + order % 2
    measured = measure(design(method, order, length, passbands, stopbands, **keys))
    assert measured.passband_error < 0.05 * peak
    assert measured.stopband_gain < 0.05 * peak


@pytest.mark.parametrize("method", BAND_METHODS)
def test_a_very_narrow_band_gives_well_scaled_taps(method):
    """`scipy.signal.remez` can crash on this one."""
    taps = design(method, 1, 10, [(0, 0.01)]).taps
    assert np.abs(taps).max() < 1
    assert moment(taps, 1) == pytest.approx(1, abs=0.005)


def random_bands(random):
    count = int(random.choice([1, 2, 2, 3, 5]))
    edges = np.sort(random.uniform(0, 0.5, 2 * count)) * random.choice([1, 1, 0.1, 1e-4])
    edges[0] *= random.random() < 0.3
    edges[-1] = random.choice([edges[-1], 0.5])
    bands = list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
    first = int(count > 1 and random.random() < 0.3)
    return bands[first::2], bands[1 - first :: 2]


def test_random_specs_give_finite_linear_phase_taps_or_our_own_error():
    random = np.random.default_rng(3)
    designed = 0
    for _ in range(250):
        order = int(random.choice([0, 1, 1, 2, 3, 6, 16]))
        method = random.choice(BAND_METHODS if order else ["minimax", "least-squares", "window"])
        length = int(np.exp(random.uniform(0.5, 5)))
        degree = int(random.integers(order + 4)) if random.random() < 0.3 else None
        try:
            with warnings.catch_warnings(action="error"):
                warnings.simplefilter("ignore", TapwrightWarning)
                made = design(method, order, length, *random_bands(random), exact_degree=degree)
                figures = [value for value in vars(measure(made)).values() if value is not None]
        except InputError:
            continue
        designed += 1
        assert made.taps == tuple((-1) ** order * tap for tap in reversed(made.taps))
        assert len(made.taps) == length
        assert not np.isnan(figures).any()
    assert designed > 125


@pytest.mark.parametrize(
    ("arguments", "keys", "message"),
    [
        (("minimax", 1, 31, [(0, 0.5)]), {}, "taps: .*an even length; got 31, try 32"),
        (("least-squares", 2, 30, [(0, 0.5)]), {}, "taps: .*an odd length; got 30, try 31"),
        (("minimax", 0, 8192, [(0.3, 0.5)], [(0, 0.2)]), {}, "taps: .*try 8191"),
        (("window", 0, 20, *SHAPES["high-pass"]), {}, "taps: .*an odd length"),
        (("central", 4, 4), {}, "taps: .*at least 5 taps; got 4"),
        (("minimax", 1, 5, *LOW_PASS), {"exact_degree": 5}, "taps: exact_degree = 5 .* 6 taps"),
        (("savitzky-golay", 1, 5), {"degree": 5}, "taps: a fit of degree 5"),
        (("savitzky-golay", 1, 5), {}, "degree: .*got none"),
        (("savitzky-golay", 3, 9), {"degree": 2}, "degree: .*got 2"),
        (("savitzky-golay", 1, 999), {"degree": 500}, "degree: expected 0 to 256"),
        (("savitzky-golay", 1, 9), {"degree": 2, "exact_degree": 3}, "exact_degree: .*degree 2"),
        (("minimax", 1, 9, *LOW_PASS), {"degree": 2}, "degree: .*cannot honour"),
        (("minimax", 1, 9, *LOW_PASS), {"window": ["hann"]}, 'window: .*"fourier"'),
        (("minimax", 1, 9, *LOW_PASS), {"reference_frequency": 0.05}, "reference_frequency: "),
        (("eigenfilter", 1, 9, *LOW_PASS), {"reference_frequency": 0.3}, "reference_frequency: "),
        (("fourier", 1, 9, *LOW_PASS), {"sensitivity": [2]}, "sensitivity: .*cannot honour"),
        (("maxflat", 1, 9), {"stopband_weight": []}, "stopband_weight: .*cannot honour"),
        (("minimax", 1, 9, [(0, 0.1)]), {"sensitivity": []}, "sensitivity: .*no stopbands"),
        (("minimax", 1, 9, *LOW_PASS), {"stopband_weight": [1e300]}, "stopband_weight: double"),
        (("central", 1, 9, [(0, 0.1)]), {}, "passbands: .*does not design to bands"),
        (("maxflat", 1, 9, *LOW_PASS), {"require": {"passband_error": 1}}, "stopbands: "),
        (("minimax", 1, 9), {}, "passbands: .*needs at least one"),
        (("minimax", 1, 9, [(0, 1e-200)]), {}, "passbands: .*only 1e-200 wide"),
        (("minimax", 16, 99, [(0, 1e-8)]), {}, "passbands: the ideal gain"),
        (("minimax", 0, 9, [(0, 0.2)], [(0.2, 0.5)]), {}, "stopbands: .*leave a transition"),
        (("window", 0, 9, [(0, 0.2)]), {}, "stopbands: "),
        (("window", 1, 9, *LOW_PASS), {}, "method: .*cannot design a differentiator"),
        (("eigenfilter", 0, 9, *LOW_PASS), {}, "method: .*cannot design a general FIR"),
        (("minimax", 0, 9, [(0.1, 0.2)], [(0.3, 0.5)]), {"exact_degree": 0}, "exact_degree: "),
    ],
)
def test_refusals_name_the_key(arguments, keys, message):
    with pytest.raises(InputError, match=rf"^filter\.{message}"):
        design(*arguments, **keys)


def test_a_limit_without_its_band_is_refused():
    with pytest.raises(InputError, match=r"^require\.stopband_gain: .*filter\.stopbands"):
        design("minimax", 1, 9, [(0, 0.1)], require={"stopband_gain": 0.1})
