import numpy as np
import pytest
from apytypes import APyFixed, OverflowMode, QuantizationMode

from tapwright.base.codes import place_point, quantize_coefficients, quantize_signal, round_to_codes
from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.base.formats import Format

Q15 = Format.parse("Q15")


def test_one_takes_the_top_code_with_a_warning():
    with pytest.warns(TapwrightWarning, match="32767"):
        assert quantize_coefficients([1.0, -1.0], Q15) == (32767, -32768)


def test_a_coefficient_that_does_not_fit_names_a_format_that_does():
    with pytest.raises(InputError, match=r'coefficient 1 is 1\.5.*"Q2\.14"'):
        quantize_coefficients([0.2, 1.5], Q15)


def test_negative_integer_bits():
    assert quantize_coefficients([0.01], Format.parse("Q-5.13")) == (82,)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.5, -1.0], "Q1.15"),
        ([1.0], "Q2.14"),
        ([0.99999], "Q2.14"),
        ([0.01], "Q-5.21"),
        ([-0.25, 0.1], "Q-1.17"),
        ([1e6], "Q21.-5"),
    ],
)
def test_place_point(values, expected):
    assert str(place_point(values, 16)) == expected


def test_signals_round_ties_to_even_and_count_what_clips():
    codes, clipped = quantize_signal([0.5, 1.5, -2.5, 127.4, 127.6, -1e300], Format.parse("Q8.0"))
    assert (codes.tolist(), clipped) == ([0, 2, -2, 127, 127, -128], 2)


def test_nan_is_refused():
    with pytest.raises(InputError, match="sample 1 is nan"):
        quantize_signal([0.0, float("nan")], Q15)


def apytypes_code(value, fmt):
    """The value exactly, as a ratio with a power of two, then one cast."""
    top, bottom = value.as_integer_ratio()
    bits = top.bit_length() + 2
    exact = APyFixed(top % (1 << bits), bits=bits, frac_bits=bottom.bit_length() - 1)
    width = fmt.bits + (not fmt.signed)  # APyTypes has only signed words
    cast = exact.cast(
        bits=width,
        frac_bits=fmt.frac,
        quantization=QuantizationMode.TIES_EVEN,
        overflow=OverflowMode.SAT,
    ).to_bits()
    return max(cast - (cast >> (width - 1) << width), fmt.min)


@pytest.mark.parametrize("frac", [-200, -64, -33, -5, 0, 15, 31, 63, 64, 200])
@pytest.mark.parametrize(("signed", "bits"), [(True, 2), (False, 12), (True, 16), (True, 32)])
def test_codes_equal_apytypes_at_ties_edges_and_beyond(signed, bits, frac):
    fmt, rng = Format(signed, bits, frac), np.random.default_rng(bits)
    near = np.add.outer([fmt.min, 0, fmt.max], np.arange(-8, 9) / 4).ravel()
    ties = rng.integers(fmt.min, fmt.max, 20) + 0.5
    steps = [*near, *ties, *np.nextafter(ties, 0), *rng.uniform(fmt.min, fmt.max, 20)]
    values = np.ldexp(steps, -frac).tolist()
    expected = [apytypes_code(value, fmt) for value in values] + [fmt.max, fmt.min]
    values += [1e300, -1e300]
    assert round_to_codes(values, fmt).tolist() == expected
    assert quantize_signal(values, fmt)[0].tolist() == expected
    inside = slice(len(near), -2)
    assert list(quantize_coefficients(values[inside], fmt)) == expected[inside]


@pytest.mark.parametrize("value", [32768.51 / 32768, -32768.51 / 32768, 1e300])
def test_more_than_a_step_outside_is_refused(value):
    with pytest.raises(InputError):
        quantize_coefficients([value], Q15)


@pytest.mark.parametrize("value", [5e-324, 1e-70, 1e70, 1.7e308])
def test_a_point_that_no_format_has_is_refused(value):
    with pytest.raises(InputError, match="fraction bits"):
        place_point([value], 16)
