"""An estimate of the adders that a set of codes costs, to choose among equally good ones."""

from collections.abc import Iterable

from tapwright.base.digits import digit_count, odd_part

_MOST_PARTNERS = 64  # of the products made first, which keeps the work linear in a long filter


def estimate_adders(codes: Iterable[int]) -> int:
    """Adders to make each distinct product from shifts of the others, and to sum the products."""
    magnitudes = [abs(code) for code in codes if code]
    wanted = {odd_part(m) for m in magnitudes} - {1}
    width = max(magnitudes, default=0).bit_length()
    made, near = [1], set(_one_adder_from(1, 1, width))
    adders = max(len(magnitudes) - 1, 0)
    while wanted:
        value = min(wanted & near or wanted, key=lambda v: (digit_count(v), v))
        adders += 1 if value in near else digit_count(value) - 1
        wanted.remove(value)
        made.append(value)
        if not wanted <= near:
            partners = made[:_MOST_PARTNERS]
            near.update(*(wanted & _one_adder_from(value, other, width) for other in partners))
    return adders


def _one_adder_from(a: int, b: int, width: int) -> set[int]:
    pairs = [(x << s, y) for x, y in ((a, b), (b, a)) for s in range(width + 2 - x.bit_length())]
    return {odd_part(v) for x, y in pairs for v in (x + y, abs(x - y)) if v}
