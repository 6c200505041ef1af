import logging
from itertools import product

import numpy as np
import pytest
from scipy.signal import firwin, minimum_phase

from support.quantizing import band_errors, gain, low_pass, moment, quantized
from tapwright.base.errors import CheckError, TapwrightWarning
from tapwright.design.ladder import impulse_response
from tapwright.quantize.search.adders import estimate_adders

pytestmark = pytest.mark.filterwarnings("ignore:filter.exact_degree")

VELOCITY = low_pass(11, 0.0725, 0.2425, order=1)
LIMITS = {"passband_error": 1.2e-3, "stopband_gain": 0.12}


def auto(filter, require, **fixed):
    return quantized(filter, require, coefficients="auto", **fixed)


# The fraction bits are those of a plain mixed-integer program in scipy.optimize.milp.
@pytest.mark.parametrize(
    ("filter", "error", "leak", "frac"),
    [
        (VELOCITY, 1.2e-3, 0.12, 9),
        (low_pass(13, 0.07, 0.23, order=1), 2.5e-4, 0.1625, 9),
        (low_pass(15, 0.08, 0.245, order=1), 1.1e-4, 0.1265, 11),
        (low_pass(31, 0.1, 0.2), 2e-3, 2e-3, 13),
    ],
)
def test_fewest_bits(filter, error, leak, frac, capfd):
    made = auto(filter, {"passband_error": error, "stopband_gain": leak})
    passband, stopband = band_errors(made.fixed.taps, filter)
    assert made.fixed.coefficients.frac <= frac
    assert passband.max() <= error and stopband.max() <= leak
    assert gain(made.fixed.taps).max() <= 1.101 * gain(made.design.taps).max()
    assert "shown impossible" in made.notes[1]
    assert capfd.readouterr().out == ""


def solutions(taps, frac, limits):
    """By enumeration, every antisymmetric set of 7 codes that meets the limits."""
    offsets = np.array(list(product(range(-12, 13), repeat=3)))
    halves = np.rint(np.array(taps[:3]) * 2**frac) + offsets
    for band, slope, limit in zip([(0, 0.05), (0.3, 0.5)], [1, 0], limits.values(), strict=True):
        w = 2 * np.pi * np.linspace(*band, 300)
        errors = 2 * halves @ np.sin(np.outer([3, 2, 1], w)) / 2**frac - slope * w
        halves = halves[np.abs(errors).max(axis=1) <= limit]
    return [(*half, 0, *-half[::-1]) for half in halves.astype(int)]


@pytest.mark.parametrize("error", [0.005, 0.008, 0.02])
def test_width_and_adders_agree_with_enumeration(error):
    limits = {"passband_error": error, "stopband_gain": 0.12}
    made = auto(low_pass(7, 0.05, 0.3, order=1), limits)
    frac = made.fixed.coefficients.frac
    assert not solutions(made.design.taps, frac - 1, limits)
    rivals = solutions(made.design.taps, frac, limits)
    assert made.fixed.codes in rivals
    assert estimate_adders(made.fixed.codes) == min(estimate_adders(map(int, c)) for c in rivals)


def test_a_search_repeats_itself_and_shows_progress(caplog):
    with caplog.at_level(logging.INFO, "tapwright"):
        assert auto(VELOCITY, LIMITS) == auto(VELOCITY, LIMITS)
    assert "with 9 fraction bits" in caplog.text


def test_without_optimize_the_codes_are_the_rounded_ones():
    made = auto(VELOCITY, LIMITS, optimize=False)
    taps, frac = np.array(made.design.taps), made.fixed.coefficients.frac
    assert made.fixed.codes == tuple(np.rint(taps * 2**frac))
    for fewer in range(frac + 1):
        passband, stopband = band_errors(np.rint(taps * 2**fewer) / 2**fewer, VELOCITY)
        assert (passband.max() <= 1.2e-3 and stopband.max() <= 0.12) == (fewer == frac)


def test_a_long_search_does_not_claim_a_proof():
    filter, limits = low_pass(51, 0.1, 0.16), {"passband_error": 3e-3, "stopband_gain": 3e-3}
    made = auto(filter, limits)
    assert (
        made.fixed.coefficients.bits < auto(filter, limits, optimize=False).fixed.coefficients.bits
    )
    assert max(errors.max() for errors in band_errors(made.fixed.taps, filter)) <= 3e-3
    assert "ran out of budget" in made.notes[1]


def test_a_band_without_a_limit_is_not_given_up():
    filter = low_pass(15, 0.1, 0.25)
    made = auto(filter, {"stopband_attenuation_db": 40})
    passband, stopband = band_errors(made.fixed.taps, filter)
    assert stopband.max() <= 0.01
    assert passband.max() <= max(0.01, 1.25 * band_errors(made.design.taps, filter)[0].max())
    assert "passband_error under" in made.notes[1]


def test_a_relative_limit_stops_the_leak_at_dc():
    filter = low_pass(15, 0.05, 0.25, order=2)
    made = auto(filter, {"relative_error": 0.02, "stopband_gain": 0.02})
    w = 2 * np.pi * np.linspace(0, 0.05, 8000)[10:]
    assert sum(made.fixed.codes) == 0
    assert (band_errors(made.fixed.taps, filter)[0][10:] / w**2).max() <= 0.02


def test_exact_degree_is_kept():
    filter = low_pass(15, 0.05, 0.25, order=2, exact_degree=4)
    fixed = auto(filter, {"passband_error": 0.01, "stopband_gain": 0.05}).fixed
    assert moment(fixed.codes, 0) == moment(fixed.codes, 4) == 0
    assert moment(fixed.taps, 2) == pytest.approx(8, rel=0.01)


@pytest.mark.parametrize("taps", [firwin(19, 0.5), minimum_phase(firwin(15, 0.3))])
def test_given_taps_keep_their_response_and_their_zeros(taps):
    fixed = auto({"kind": "coefficients", "values": taps.tolist()}, {"passband_error": 2e-3}).fixed
    assert gain(fixed.taps - taps).max() <= 2e-3
    assert not np.array(fixed.codes)[np.abs(taps) < 1e-15].any()
    assert np.allclose(taps, taps[::-1]) == (fixed.codes == fixed.codes[::-1])


def test_a_fitted_ladder_gets_few_bits_and_a_cheap_pole():
    fit = {"b": [0, 0.03], "a": np.convolve([1, -0.99], [1, -0.96]).tolist()}
    fixed = auto({"kind": "laguerre", "sections": 6, "fit": fit}, {"fit_error_db": -50}).fixed
    wanted = 0.99 ** np.arange(3000) - 0.96 ** np.arange(3000)
    error = impulse_response(fixed.ladder.pole, fixed.weights, 3000) - wanted
    assert error @ error <= 1e-5 * (wanted @ wanted)
    assert fixed.coefficients.bits <= 10 and fixed.ladder.pole_frac <= 10


def test_a_limit_out_of_reach_says_what_would_help():
    with pytest.raises(CheckError, match=r"no width .* misses it too.* more taps"):
        auto(VELOCITY, {"passband_error": 1e-6, "stopband_gain": 1e-3})
    with pytest.raises(CheckError, match="relax the limit"):
        auto({"kind": "coefficients", "values": [0.3, 0.1]}, {"passband_error": 1e-14})


def test_a_filter_too_long_to_search_is_rounded_with_a_warning():
    filter = {"kind": "coefficients", "values": firwin(1100, 0.2).tolist()}
    with pytest.warns(TapwrightWarning, match="takes up to 512"):
        made = auto(filter, {"passband_error": 1e-2})
    assert "no other codes were searched" in made.notes[0]
