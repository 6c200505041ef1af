import pytest

from tapwright.fixed.search.adders import estimate_adders, signed_digits


def test_signed_digits_are_those_of_the_non_adjacent_form():
    # OEIS A007302
    expected = [0, 1, 1, 2, 1, 2, 2, 2, 1, 2, 2, 3, 2, 3, 2, 2, 1]
    assert [signed_digits(n) for n in range(17)] == expected
    assert signed_digits(-11) == 3


@pytest.mark.parametrize(
    ("codes", "adders"),
    [
        ([0, 8, 0], 0),
        ([1, -2, 4], 2),
        ([7, 14, -7], 2 + 1),  # 7 = 8 - 1
        ([5, 45], 1 + 2),  # 45 = 8 * 5 + 5
    ],
)
def test_products_share_adders(codes, adders):
    assert estimate_adders(codes) == adders
