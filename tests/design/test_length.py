import numpy as np
import pytest

from support.designs import SHAPES, design, passband_error, stopband_gain
from tapwright.base.errors import CheckError, InputError
from tapwright.design.measure import check_bands, measure
from tapwright.model.spec import Requirements

LIMITS = {"passband_error": 1.2e-3, "stopband_gain": 0.12}


@pytest.mark.parametrize(
    ("method", "order", "bands", "limits", "keys"),
    [
        ("minimax", 1, SHAPES["low-pass"], LIMITS, {}),
        ("minimax", 2, SHAPES["band-stop"], {"passband_error": 1e-4, "stopband_gain": 1e-3}, {}),
        ("minimax", 1, ([(0, 0.5)], []), {"passband_error": 0.02}, {}),
        ("least-squares", 3, SHAPES["band-pass"], LIMITS, {}),
        ("relative-least-squares", 2, SHAPES["low-pass"], LIMITS, {}),
        ("eigenfilter", 1, SHAPES["low-pass"], LIMITS, {}),
        ("fourier", 1, SHAPES["low-pass"], LIMITS, {}),
        ("window", 0, SHAPES["high-pass"], {"stopband_gain": 3e-3}, {}),
        ("central", 1, ([(0, 0.2)], []), {"passband_error": 1e-6}, {}),
        ("maxflat", 1, ([], [(0.3, 0.5)]), {"stopband_gain": 1e-3}, {}),
        ("savitzky-golay", 2, ([], [(0.2, 0.5)]), {"stopband_gain": 0.05}, {"degree": 4}),
    ],
)
def test_no_shorter_filter_meets_the_limits(method, order, bands, limits, keys):
    def holds(length):
        try:
            taps = design(method, order, length, *bands, require=limits, **keys).taps
        except InputError:
            return False
        error = passband_error(taps, order, bands[0]) if bands[0] else 0
        gain = stopband_gain(taps, bands[1]) if bands[1] else 0
        return error <= limits.get("passband_error", np.inf) and gain <= limits.get(
            "stopband_gain", np.inf
        )

    length = len(design(method, order, "auto", *bands, require=limits, **keys).taps)
    assert [n for n in range(1, length + 1) if holds(n)] == [length]


@pytest.mark.parametrize("method", ["minimax", "least-squares"])
def test_a_long_filter_is_found_by_bisection(method):
    bands = [(0, 0.1)], [(0.11, 0.5)]
    limits = {"passband_ripple_db": 0.1, "stopband_attenuation_db": 70}
    length = len(design(method, 0, "auto", *bands, require=limits).taps)
    # Kaiser's estimate for an optimal filter is 303.
    assert 295 < length < (315 if method == "minimax" else 420)
    nearby = [design(method, 0, n, *bands, require=limits) for n in range(length - 4, length + 1)]
    met = [all(o.met for o in check_bands(measure(d), Requirements(**limits))) for d in nearby]
    assert met == [False] * 4 + [True]


def test_shortest_sets_the_least_length():
    made = design("minimax", 1, "auto", [(0, 0.5)], require={"passband_error": 0.5}, shortest=41)
    assert len(made.taps) == 42


@pytest.mark.parametrize(
    ("limits", "ratio"),
    [
        (LIMITS, 100),
        # Gains of 1.01 and 0.99.
        ({"passband_ripple_db": 0.173724, "stopband_attenuation_db": 60}, 0.1),
    ],
)
def test_the_weight_follows_from_the_limits(limits, ratio):
    taps = design("minimax", 0, 21, *SHAPES["low-pass"], require=limits).taps
    found = stopband_gain(taps, [(0.2, 0.5)]) / passband_error(taps, 0, [(0, 0.1)])
    assert found == pytest.approx(ratio, rel=1e-3)


def test_a_given_weight_outranks_the_limits():
    made = design("minimax", 1, 21, *SHAPES["low-pass"], sensitivity=[3], require=LIMITS)
    assert made.taps == design("minimax", 1, 21, *SHAPES["low-pass"], sensitivity=[3]).taps


@pytest.mark.parametrize("order", [1, 2, 4])
def test_minimax_levels_a_relative_limit_against_the_stopband(order):
    limits = {"relative_error": 1e-3, "stopband_gain": 0.05}
    made = design("minimax", order, 31, *SHAPES["low-pass"], exact_degree=order - 1, require=limits)
    measured = measure(made)
    assert measured.stopband_gain / measured.relative_error == pytest.approx(50, rel=0.01)


@pytest.mark.parametrize(
    ("method", "order", "limits", "error", "message"),
    [
        ("minimax", 1, {"snr_db": 60}, InputError, '"auto" needs a limit'),
        ("minimax", 1, {"passband_error": 1e-17}, CheckError, "at no length up to"),
        ("central", 1, LIMITS, CheckError, "the closest, 5 taps, has stopband_gain"),
    ],
)
def test_limits_that_no_length_meets(method, order, limits, error, message):
    with pytest.raises(error, match=message):
        design(method, order, "auto", *SHAPES["low-pass"], require=limits)


@pytest.mark.parametrize(
    ("method", "order", "limits", "error"),
    [
        ("least-squares", 0, {"passband_ripple_db": 1, "stopband_attenuation_db": 80}, 0.123),
        ("minimax", 0, {"passband_ripple_db": 0.1}, 0.012),
        ("least-squares", 1, {"stopband_attenuation_db": 20}, 0.315),
    ],
)
def test_a_filter_that_passes_nothing_is_no_answer(method, order, limits, error):
    made = design(method, order, "auto", *SHAPES["low-pass"], require=limits)
    assert passband_error(made.taps, order, made.passbands) < error


def test_a_bad_window_is_named_as_the_cause():
    with pytest.raises(InputError, match=r"filter\.window"):
        design("window", 0, "auto", *SHAPES["low-pass"], window=["haming"], require=LIMITS)
