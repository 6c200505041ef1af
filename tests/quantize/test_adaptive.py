import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from support.adaptive import adaptive_design, adaptive_filter, fixed_spec, regressors
from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.bounds.adaptive_ranges import (
    energy_range,
    error_bound_lsb,
    front_ranges,
    signal_ranges,
)
from tapwright.bounds.adaptive_rules import adaptive_rules
from tapwright.model.fixed import Stage
from tapwright.quantize.adaptive import quantize_adaptive, resolution
from tapwright.reference.adaptive import AdaptiveReference, error_codes


def quantize(design=None, **formats):
    return quantize_adaptive(design or adaptive_design(), fixed_spec(**formats))


@pytest.mark.parametrize("pole", [0.0, 0.5, -0.9])
@pytest.mark.parametrize("input", ["Q1.15", "Q1.23", "Q1.31"])
def test_only_sums_and_energies_need_more_than_32_bits(pole, input):
    fixed = adaptive_filter("rls", [(pole, 8)], input=input).fixed
    wide = {name: values.bits for name, values in signal_ranges(fixed) if values.bits > 32}
    assert set(wide) == {"sum", "energy"}
    assert max(wide.values()) <= 64


def test_the_defaults_raise_no_warning():
    with warnings.catch_warnings(action="error"):
        fixed = quantize()
    assert fixed.rate == 2**-8
    assert resolution(fixed) == 2**-15


@pytest.mark.parametrize("rate", [0.999, 0.2, 0.1, 0.05, 0.01, 1e-3, 1e-6])
@pytest.mark.parametrize("algorithm", ["rls", "nlms"])
def test_a_rate_is_short_and_within_a_percent(algorithm, rate):
    fixed = quantize(adaptive_design(algorithm, rate=rate))
    assert fixed.rate == pytest.approx(rate, rel=0.01)
    assert fixed.rate_code < 128


def test_rates_stay_inside_their_stable_ranges():
    assert quantize(adaptive_design("nlms", rate=1.9999)).rate < 2
    assert quantize(adaptive_design("rls", rate=0.9999)).rate < 1


def test_bit_counts_place_the_points():
    with pytest.warns(TapwrightWarning, match="coarser than the input"):
        fixed = quantize(adaptive_design("rls", [(0.0, 3)]), coefficients=16, output=16)
    # Three weights of -4 on inputs of -1 make 12.
    assert (str(fixed.coefficients), str(fixed.output)) == ("Q3.13", "Q5.11")


@pytest.mark.parametrize(
    ("design", "formats", "message"),
    [
        ({"rate": 1e-9}, {}, r"filter\.forgetting: 1 - 1e-09 .* 1 - 2\^-24"),
        ({"algorithm": "nlms", "rate": 1e-9}, {}, r"filter\.step: 1e-09"),
        ({}, {"input": "Q1.31"}, r"fixed\.input: .* low 6 bits"),
        ({}, {"input": "UQ0.12"}, r"fixed\.output: .* unsigned"),
        ({"prefilter": ([1.1e-7], np.poly([0.999, 0.9998]))}, {}, r"filter\.prefilter: .* off by"),
    ],
)
def test_warnings(design, formats, message):
    with pytest.warns(TapwrightWarning, match=message):
        quantize(adaptive_design(**design), **formats)


@pytest.mark.parametrize(
    ("design", "formats", "message"),
    [
        ({}, {"coefficients": "UQ3.21"}, r"fixed\.coefficients: .* signed"),
        ({}, {"coefficients": "Q20.-4"}, r'fixed\.coefficients: .* try "Q3.21"'),
        ({}, {"coefficients": "Q-40.56"}, r"fixed\.coefficients"),
        ({"prefilter": ([1], [1, -0.999999])}, {}, r"filter\.prefilter: .* radius 0.999999"),
        ({"prefilter": ([0], [1])}, {}, r"filter\.prefilter: its gain is about 0"),
        ({"prefilter": ([1e9], [1])}, {}, r"filter\.prefilter: its gain is about 1e\+09"),
    ],
)
def test_refusals(design, formats, message):
    with pytest.raises(InputError, match=message):
        quantize(adaptive_design(**design), **formats)


def test_the_worst_input_comes_close_to_a_proved_range():
    filter = adaptive_filter("nlms", [(0.8, 4)], prefilter=([0.3], [1, -0.1]))
    response = regressors(filter.design, np.eye(1, 300)[0])[-1]
    x = np.where(response[::-1] > 0, 32767, -32768)
    reference = AdaptiveReference(filter.fixed)
    reference.process(x, x)
    assert 0.98 < reference.states[0][-1] / front_ranges(filter.fixed).states[-1].high <= 1


def test_a_prefilter_keeps_its_proved_range_and_its_response():
    b, a = butter(6, 0.15)
    fixed = adaptive_filter("nlms", [(0.0, 1)], prefilter=(b, a)).fixed
    x = np.where(lfilter(b, a, np.eye(1, 400)[0])[::-1] > 0, 32767, -32767)
    reference = AdaptiveReference(fixed)
    reference.process(x, x)
    ((state,),) = reference.states
    assert state / 2**fixed.guard_bits == pytest.approx(lfilter(b, a, x)[-1], abs=0.1)
    assert 0.999 < state / front_ranges(fixed).states[0].high <= 1


@pytest.mark.parametrize("rate", [0.9, 0.1])
def test_energies_keep_their_range_on_the_rails(rate):
    fixed = adaptive_filter("rls", [(0.0, 3)], rate=rate).fixed
    reference = AdaptiveReference(fixed)
    for x, d in np.random.default_rng(0).choice([-32768, 32767], (400, 2, 1)):
        reference.process(x, d)
        assert min(reference.update.energies) >= 0
        assert max(reference.update.energies) <= energy_range(fixed).high


@pytest.mark.parametrize("input", ["Q1.15", "Q1.31"])
def test_the_output_is_within_its_bound_of_the_weights_that_are_read(input):
    filter = adaptive_filter(
        "nlms", [(0.75, 3), (-0.5, 2)], prefilter=([0.5], [1, -0.5]), input=input
    )
    fixed = filter.fixed
    x, d = np.random.default_rng(1).integers(-1 << 12, 1 << 12, (2, 600)) << fixed.input.bits - 16
    reference = AdaptiveReference(fixed)
    reference.process(x[:100], d[:100])
    reference.adapt = False
    exact = reference.weights * fixed.coefficients.lsb @ regressors(filter.design, x)[:, 100:]
    worst = np.abs(reference.process(x[100:], d[100:]) - exact).max()
    assert worst <= error_bound_lsb(fixed) < 2.0 ** (fixed.input.bits - 13)


@pytest.mark.parametrize(
    ("formats", "d", "y", "e"),
    [
        ({}, [5, 32767, -32768], [7, -1, 1], [-2, 32767, -32768]),
        ({"overflow": "wrap"}, [32767], [-1], [32767]),
        ({"output": "Q2.18"}, [3], [5], [19]),
        ({"output": "Q1.13", "rounding": "half-even"}, [6, 10], [1, 1], [0, 2]),
        ({"input": "UQ8.0"}, [3, 9], [5, 5], [0, 4]),
    ],
)
def test_the_error_is_d_less_y_in_the_output_format(formats, d, y, e):
    fixed = adaptive_filter(**formats).fixed
    assert error_codes(fixed, np.array(d), np.array(y)).tolist() == e


def test_the_desired_signal_is_required():
    with pytest.raises(InputError, match="one desired value for each of the 3 inputs; got none"):
        AdaptiveReference(adaptive_filter().fixed).process(np.zeros(3, dtype=np.int64))


def broken_rule(fixed):
    return next((key for key, sound, _ in adaptive_rules(fixed) if not sound), None)


@pytest.mark.parametrize("algorithm", ["rls", "nlms"])
def test_every_choice_of_widths_keeps_the_rules(algorithm):
    choices = itertools.product(
        [[(0.0, 1)], [(0.98, 16)], [(-0.9, 2), (0.999, 2)]],
        [None, ([1e-4], [1]), ([300], [1, -0.9])],
        ["Q1.1", "Q1.15", "UQ32.0"],
        ["Q2.0", "Q3.21", "Q-4.36", "Q20.12"],
        [0.9, 1e-7],
    )
    for ladders, prefilter, input, coefficients, rate in choices:
        formats = {"input": input, "coefficients": coefficients}
        fixed = adaptive_filter(algorithm, ladders, rate=rate, prefilter=prefilter, **formats).fixed
        assert broken_rule(fixed) is None, fixed


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("signal_bits", 20),
        ("energy_floor", 0),
        ("state_shift", -1),
        ("rate_code", 256),
        ("prefilter", (Stage(b=(1,), a=(-3,), frac=1),)),
    ],
)
def test_a_damaged_field_breaks_a_rule(key, value):
    assert broken_rule(replace(quantize(), **{key: value})) == key


def test_an_output_far_finer_than_the_input_takes_all_the_bits_that_fit():
    fixed = quantize(input="Q1.1", output="Q-20.80")
    assert (fixed.signal_bits, broken_rule(fixed)) == (31, None)


def test_ladders_that_are_nearly_alike_draw_a_warning():
    alike, apart = (adaptive_design("rls", [(pole, 4), (0.9, 4)]) for pole in (0.85, 0.5))
    with pytest.warns(TapwrightWarning, match="span almost the same filters"):
        quantize_adaptive(alike, fixed_spec())
    with warnings.catch_warnings(action="error"):
        quantize_adaptive(alike, fixed_spec(coefficients="Q12.16"))
        quantize_adaptive(apart, fixed_spec())
