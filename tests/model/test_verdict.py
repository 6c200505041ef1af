import math

import pytest

from tapwright.model.verdict import Verdict


@pytest.mark.parametrize(
    ("key", "limit", "value", "met", "excess"),
    [
        ("passband_error", 0.01, 0.01, True, 1),
        ("passband_error", 0.01, 0.03, False, 3),
        ("relative_error", 0.01, math.inf, False, math.inf),
        ("stopband_attenuation_db", 60, 40, False, 10),
        ("stopband_attenuation_db", 60, 80, True, 0.1),
        ("stopband_attenuation_db", 60, math.inf, True, 0),
    ],
)
def test_the_excess_is_a_ratio_of_amplitudes(key, limit, value, met, excess):
    verdict = Verdict.of(key, limit, value)
    assert (verdict.met, verdict.excess) == (met, pytest.approx(excess))
    assert verdict.value == (None if value == math.inf else value)
