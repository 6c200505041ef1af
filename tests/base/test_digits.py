from tapwright.base.digits import digit_count, low_digits, odd_part, trailing_zeros


def test_digit_counts_match_the_published_sequence():
    # OEIS A007302, the weight of the non-adjacent form.
    weights = [0, 1, 1, 2, 1, 2, 2, 2, 1, 2, 2, 3, 2, 3, 2, 2, 1, 2, 2, 3, 2, 3, 3, 3]
    assert [digit_count(n) for n in range(24)] == weights
    assert [digit_count(-n) for n in range(24)] == weights


def test_low_digits():
    # 2973 = 4096 - 1024 - 128 + 32 - 4 + 1
    assert [low_digits(2973, count) for count in range(7)] == [0, 1, -3, 29, -99, -1123, 2973]


def test_factors_of_two():
    assert (trailing_zeros(-5272), odd_part(-5272)) == (3, -659)
