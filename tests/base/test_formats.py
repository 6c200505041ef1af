import pytest

from tapwright.base.errors import InputError
from tapwright.base.formats import Format


@pytest.mark.parametrize(
    ("text", "signed", "bits", "frac", "low", "high"),
    [
        ("Q1.15", True, 16, 15, -32768, 32767),
        ("Q15", True, 16, 15, -32768, 32767),
        ("q31", True, 32, 31, -(2**31), 2**31 - 1),
        ("UQ12.0", False, 12, 0, 0, 4095),
        ("Q-5.13", True, 8, 13, -128, 127),
        ("Q12.-4", True, 8, -4, -128, 127),
    ],
)
def test_parse(text, signed, bits, frac, low, high):
    fmt = Format.parse(text)
    assert (fmt.signed, fmt.bits, fmt.frac, fmt.min, fmt.max) == (signed, bits, frac, low, high)
    assert Format.parse(str(fmt)) == fmt


@pytest.mark.parametrize("text", ["", "Q", "Q1.15junk", "1.15", "Q1.", "Q0.0", "Q-400.410"])
def test_refusals(text):
    with pytest.raises(InputError):
        Format.parse(text)
