import pytest

from tapwright.base.codes import place_point, quantize_coefficients, quantize_signal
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
