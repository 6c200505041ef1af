"""Wraps, steps and starts, against the plain filter on the unwrapped or extended signal."""

import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import lfilter

import tapwright
from support.oracle import cast
from tapwright.bounds.sums import error_bound_lsb

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")

ROUNDINGS = ("floor", "ceil", "toward-zero", "half-up", "half-even", "half-away")


def counter(rng, fmt, modulus, largest, count=600):
    """An unwrapped count, and what a counter of this format shows."""
    count = np.cumsum(rng.integers(-largest, largest, count, endpoint=True) // 2 + largest // 2)
    count += rng.integers(modulus)
    lowest = fmt.min if modulus == 2**fmt.bits else 0
    return count, (count - lowest) % modulus + lowest


def exact_fir(fixed, x, before):
    """The output codes, in exact fractions, for an input that was `before` until it began."""
    padded = [before] * (len(fixed.codes) - 1) + x.tolist()
    sums = np.convolve(np.array(padded, object), np.array(fixed.codes, object), "valid")
    return [cast(total / Fraction(2) ** fixed.shift, fixed) for total in sums]


def float_ladder(fixed, x):
    """The realized filter in output steps, from the textbook's sections."""
    a = fixed.ladder.pole
    state, y = lfilter([np.sqrt(1 - a * a)], [1, -a], x * fixed.input.lsb), 0
    for weight in fixed.weights:
        y, state = y + weight * state, lfilter([-a, 1], [1, -a], state)
    return y / fixed.output.lsb


@pytest.mark.parametrize("seed", range(24))
def test_a_fir_gives_the_bits_of_the_unwrapped_count(seed):
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    codes = rng.integers(-900, 900, pick([1, 4, 9]))
    wraps, max_step = pick([True, True, 4000, 1001]), pick([None, 200, 7])
    fixed = tapwright.quantize_filter(
        {
            "name": "f",
            "filter": {"kind": "coefficients", "values": [*codes, -codes.sum()], "codes": "Q4.12"},
            "input": {"wraps": wraps, "max_step": max_step},
            "fixed": {
                "input": pick(["UQ16.0", "Q16.0", "UQ12.0", "Q1.15", "UQ32.0"]),
                "output": pick([8, 16, "full"]),
                "rounding": pick(ROUNDINGS),
            },
        }
    )
    modulus = 2**fixed.fixed.input.bits if wraps is True else wraps
    count, shown = counter(rng, fixed.fixed.input, modulus, max_step or (modulus - 1) // 2)
    stream = tapwright.Stream(fixed)
    y = np.concatenate([stream.process_codes(part) for part in np.split(shown, [0, 1, 77])])
    assert y.tolist() == exact_fir(fixed.fixed, count, int(count[0]))
    assert stream.clipped_steps == 0


@pytest.mark.parametrize("seed", range(8))
def test_a_fir_starts_as_if_the_first_sample_had_always_been_there(seed):
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    filter = tapwright.quantize_filter(
        {
            "name": "f",
            "filter": {"kind": "coefficients", "values": rng.uniform(-0.3, 0.6, 7)},
            "input": {"start": "first-sample"},
            "fixed": {"input": pick(["UQ12.0", "Q1.15", "Q24.8"]), "rounding": pick(ROUNDINGS)},
        }
    )
    x = rng.integers(filter.fixed.input.min, filter.fixed.input.max, 50)
    assert tapwright.Stream(filter).process_codes(x).tolist() == exact_fir(
        filter.fixed, x, int(x[0])
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_ladder_keeps_its_error_bound_on_a_wrapping_count(seed):
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    order, max_step = pick([1, 1, 2]), pick([None, 200])
    filter = tapwright.quantize_filter(
        {
            "name": "f",
            "filter": {
                "kind": "laguerre-differentiator",
                "order": order,
                "degree": order + pick([0, 1]),
                "theta": pick([0.5, 0.9, 0.97]),
            },
            "input": {"wraps": True, "max_step": max_step},
            "fixed": {"input": "UQ16.0", "coefficients": pick([12, 24]), "output": pick([12, 20])},
        }
    )
    count, shown = counter(rng, filter.fixed.input, 2**16, max_step or 2**15 - 1, 2000)
    error = tapwright.Stream(filter).process_codes(shown) - float_ladder(
        filter.fixed, count - count[0]
    )
    assert np.abs(error).max() <= error_bound_lsb(filter.fixed) + 1e-4 < 1


@pytest.mark.parametrize("input", ["UQ12.0", "Q1.15", "Q8.24"])
@pytest.mark.parametrize("pole", [-0.6, 0.95])
def test_a_ladder_starts_settled(input, pole):
    spec = {
        "name": "f",
        "filter": {"kind": "laguerre", "pole": pole, "weights": [0.31, -0.07, 0.02]},
        "input": {"start": "first-sample"},
        "fixed": {"input": input},
    }
    filter = tapwright.quantize_filter(spec)
    fmt = filter.fixed.input
    x = np.append(fmt.max, np.random.default_rng(0).integers(fmt.min, fmt.max, 300))
    expected = float_ladder(filter.fixed, np.append(np.full(2000, fmt.max), x))[2000:]
    error = tapwright.Stream(filter).process_codes(x) - expected
    assert np.abs(error).max() <= error_bound_lsb(filter.fixed) + 1e-4 < 1
    floats = tapwright.Stream(filter, "float").process_codes(x)
    assert np.abs(floats - expected).max() < 1 + 1e-4 * filter.fixed.output.max


def test_a_step_beyond_the_limit_is_clipped_and_counted():
    spec = {
        "name": "f",
        "filter": {"kind": "coefficients", "values": [1, -1]},
        "input": {"max_step": 10},
        "fixed": {"input": "Q16.0"},
    }
    stream = tapwright.Stream(spec)
    with pytest.warns(tapwright.TapwrightWarning, match="input.max_step: 2 steps went beyond 10"):
        assert stream.process([500, 510, 600, 597, 0]).tolist() == [0, 10, 10, -3, -10]


SMOOTHER = {"kind": "coefficients", "values": [0.5, 0.5]}
DIFFERENCE = {"kind": "coefficients", "values": [0.5, -0.5]}
ADAPTIVE = {"kind": "adaptive-laguerre", "pole": 0.5, "sections": 2}
LADDER = {"kind": "laguerre", "pole": 0.5, "weights": [0.5]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"filter": SMOOTHER, "input": {"wraps": True}},
            "DC gain is exactly 0.* is 1.*exact_degree",
        ),
        ({"filter": LADDER, "input": {"max_step": 5}}, "input.max_step: it needs"),
        ({"input": {"wraps": 70000}}, "cannot count to 70000"),
        ({"input": {"wraps": 100, "max_step": 51}}, "half a turn"),
        ({"input": {"scale": 0}}, "input.scale"),
        ({"input": {"unit": "m */ x"}}, "input.unit"),
        ({"input": "Q1.15"}, r"belongs under \[fixed\]"),
        ({"input": {"wraps": True}, "rate": {"up": 2}}, "cannot go with rate.up"),
        ({"filter": ADAPTIVE, "input": {"start": "first-sample"}}, "adaptive filter does not"),
        ({"filter": ADAPTIVE, "channels": 2}, "channels: an adaptive"),
        ({"filter": LADDER, "rate": {"down": 2}}, "only a FIR or a CIC"),
        ({"rate": {"down": 2, "phase": 2}}, "rate.phase: expected 0 to 1"),
    ],
)
def test_what_cannot_be_built_is_refused(keys, message):
    with pytest.raises(tapwright.InputError, match=message):
        tapwright.quantize_filter({"name": "f", "filter": DIFFERENCE} | keys)
