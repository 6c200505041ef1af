"""Integers as sums of signed powers of two."""


def trailing_zeros(value: int) -> int:
    return (value & -value).bit_length() - 1


def odd_part(value: int) -> int:
    """A non-zero value without its factors of two. It keeps its sign."""
    return value >> trailing_zeros(value)


def digit_count(value: int) -> int:
    """Non-zero digits in the canonical signed-digit form, which has the fewest of any."""
    return (3 * value ^ value).bit_count()


def low_digits(value: int, count: int) -> int:
    """The sum of the `count` lowest non-zero digits of the canonical signed-digit form."""
    rest = value
    for _ in range(count):
        rest -= (2 - (odd_part(rest) & 3)) << trailing_zeros(rest)
    return value - rest
