import pytest

from tapwright.quantize.search.adders import estimate_adders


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
