"""How well the bit-true reference adapts, beside floating point and closed forms."""

import numpy as np
import pytest
from scipy.signal import butter

from support.adaptive import adaptive_filter, codes, noise, power_db, regressors
from tapwright.design.adaptive import FloatAdaptive
from tapwright.reference.adaptive import AdaptiveReference

COLOURS = {
    "white": None,
    "red": ([1], [1, -0.95]),
    "blue": ([1], [1, 0.9]),
    "low-pass": butter(4, 0.1),
}


def errors(filter, x, d):
    """The errors of the reference and of floating point, on the same codes."""
    fixed = filter.fixed
    x, d = codes(x, fixed.input), codes(d, fixed.input)
    step = fixed.input.lsb
    y = AdaptiveReference(fixed).process(x, d) * fixed.output.lsb
    return d * step - y, d * step - FloatAdaptive(filter.design).process(x * step, d * step)


def system(filter, x, rng):
    """The output of random weights on the filter's own ladders, no louder than x."""
    d = rng.uniform(-1, 1, filter.fixed.weight_count) @ regressors(filter.design, x)
    return d * min(1, x.std() / d.std())


def settling_time(e, level_db):
    """The last sample at which the error, smoothed over 100, is above the level."""
    smoothed = np.convolve(e**2, np.full(100, 0.01), "valid")
    assert smoothed[-1] < 10 ** (level_db / 10)
    return np.flatnonzero(smoothed > 10 ** (level_db / 10))[-1]


@pytest.mark.parametrize(
    ("colour", "ladders", "level"),
    [
        *((colour, [(0.9, 8)], 0.15) for colour in COLOURS),
        ("low-pass", [(0.0, 8)], 0.15),
        ("white", [(0.99, 6)], 0.15),
        ("white", [(0.999, 3)], 0.15),
        ("red", [(0.5, 4), (0.9, 4)], 0.15),
        ("red", [(0.7, 4)], 0.005),
        ("white", [(-0.5, 1)], 0.15),
    ],
)
def test_rls_settles_and_tracks_as_floating_point_does(colour, ladders, level):
    filter, rng = adaptive_filter("rls", ladders), np.random.default_rng(5)
    x = codes(noise(rng, 6000, level, COLOURS[colour]), filter.fixed.input) / 32768
    d = np.append(system(filter, x, rng)[:2500], system(filter, x, rng)[2500:])
    fixed, floating = errors(filter, x, d + noise(rng, 6000, 1e-4))
    for settled in (slice(1000, 2500), slice(5200, None)):
        assert power_db(floating[settled]) == pytest.approx(-80, abs=1)
        assert power_db(fixed[settled]) == pytest.approx(power_db(floating[settled]), abs=0.2)
    assert settling_time(fixed[2500:], -74) <= 1.1 * settling_time(floating[2500:], -74)


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "rls", "rate": 0.1},
        {"algorithm": "rls", "rate": 2**-16},
        {"algorithm": "rls", "ladders": [(0.6, 16)]},
        {"algorithm": "rls", "prefilter": butter(5, 0.2)},
        {"algorithm": "rls", "prefilter": ([0, 0, 1, -1], np.poly([0.9, 0.5, -0.3]))},
        {"algorithm": "rls", "input": "Q1.31", "coefficients": "Q3.29"},
        {"algorithm": "rls", "input": "Q1.7", "output": "Q1.15"},
        {"algorithm": "rls", "coefficients": "Q16.16"},
        {"algorithm": "nlms"},
        {"algorithm": "nlms", "rate": 0.3, "coefficients": 16},
        {"algorithm": "nlms", "rate": 1.2, "ladders": [(0.3, 64)], "input": "Q1.23"},
    ],
    ids=str,
)
def test_other_settings_follow_floating_point(options):
    filter, rng = adaptive_filter(**options), np.random.default_rng(6)
    x = noise(rng, 2000, 0.15)
    fixed, floating = errors(filter, x, system(filter, x, rng) + noise(rng, 2000, 1e-3))
    assert power_db(floating[1200:]) < -45
    assert power_db(fixed[1200:]) == pytest.approx(power_db(floating[1200:]), abs=0.2)


@pytest.mark.parametrize("algorithm", ["rls", "nlms"])
def test_the_weights_are_orthonormal_and_freeze(algorithm):
    filter = adaptive_filter(algorithm, [(0.8, 3)], input="UQ0.12", output="Q3.13")
    fixed, true = filter.fixed, np.array([0.15, 0.1, -0.05])
    x = np.random.default_rng(7).integers(0, 4096, 3000)
    d = codes(true @ regressors(filter.design, x / 4096), fixed.input)
    reference = AdaptiveReference(fixed)
    reference.process(x, d)
    learned = reference.weights
    assert learned * 2.0**-21 == pytest.approx(true, abs=1e-3)
    reference.adapt = False
    reference.process(x[:50], x[:50])
    assert reference.weights.tolist() == learned.tolist()


@pytest.mark.parametrize("algorithm", ["rls", "nlms"])
@pytest.mark.parametrize(("gain", "rail"), [(6, 2**23 - 1), (-6, -(2**23))])
def test_a_weight_saturates_and_comes_back(algorithm, gain, rail):
    filter = adaptive_filter(algorithm, [(0.0, 1)])
    x = np.random.default_rng(8).integers(-4000, 4000, 4000)
    reference = AdaptiveReference(filter.fixed)
    reference.process(x[:500], gain * x[:500])
    assert reference.weights.tolist() == [rail]
    reference.process(x, x)
    assert reference.weights * 2.0**-21 == pytest.approx([1], abs=1e-4)


@pytest.mark.parametrize("frequency", [0.0, 0.02, 0.3, 2.0])
def test_rls_cancels_a_tone_though_most_of_its_weights_are_undetermined(frequency):
    filter, rng = adaptive_filter(), np.random.default_rng(9)
    x = 0.2 * np.cos(frequency * np.arange(4000))
    fixed, _ = errors(filter, x, system(filter, x, rng) + noise(rng, 4000, 0.01))
    assert power_db(fixed[2000:]) == pytest.approx(-40, abs=0.5)


@pytest.mark.parametrize("offset", [1, -1])
def test_an_lms_update_of_a_quarter_lsb_neither_stalls_nor_drifts(offset):
    # An error of one LSB moves the output, and the weight, by a quarter of their LSBs at most.
    fixed = adaptive_filter("nlms", [(0.0, 1)], rate=0.125, coefficients="Q2.14").fixed
    x, d = np.full(5000, 16384), np.full(5000, offset)
    reference = AdaptiveReference(fixed)
    y = reference.process(x, d)
    assert y[0] == 0
    assert (y[20:] == offset).all()


@pytest.mark.parametrize("offset", [3, -3])
def test_updates_far_below_the_last_bit_add_up(offset):
    step, count = 2.0**-20, 20_000
    fixed = adaptive_filter("nlms", [(0.0, 1)], rate=step, coefficients="Q4.28").fixed
    reference = AdaptiveReference(fixed)
    reference.process(np.full(count, 16384), np.full(count, offset))
    # Each update is 0.05 of the last bit that a weight keeps.
    expected = offset / 16384 * (1 - (1 - step) ** count)
    assert reference.weights * 2.0**-28 == pytest.approx([expected], rel=0.1)


@pytest.mark.parametrize("noise_level", [0.003, 0.01, 0.03])
def test_rls_starts_on_coloured_input_without_a_burst(noise_level):
    filter = adaptive_filter("rls", [(0.8, 12)])
    for seed in range(8):
        rng = np.random.default_rng(seed)
        x = noise(rng, 2000, 0.1, COLOURS["red"])[:100]
        fixed, floating = errors(filter, x, system(filter, x, rng) + noise(rng, 100, noise_level))
        assert np.abs(fixed).max() <= 1.5 * np.abs(floating).max()


def test_rls_follows_floating_point_with_poles_close_together():
    filter, rng = adaptive_filter("rls", [(0.85, 4), (0.9, 4)]), np.random.default_rng(10)
    x = noise(rng, 2000, 0.15)
    fixed, floating = errors(filter, x, system(filter, x, rng) + noise(rng, 2000, 1e-3))
    assert power_db(fixed[1000:]) == pytest.approx(power_db(floating[1000:]), abs=1)
