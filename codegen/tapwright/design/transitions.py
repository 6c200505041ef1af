"""Transitions of even width. In one much wider than the narrowest, an optimum's gain runs away."""

from itertools import pairwise

from tapwright.spec.model import Band

_SLACK = 1e-6  # of a width: transitions this close are even already


def evened_stopbands(passbands: tuple[Band, ...], stopbands: tuple[Band, ...]) -> tuple[Band, ...]:
    """The stopbands, grown until they meet DC, Nyquist or each other, or near a passband."""
    bands = sorted(passbands + stopbands)
    transitions = [
        above[0] - below[1]
        for below, above in pairwise(bands)
        if (below in passbands) != (above in passbands)
    ]
    width = min(transitions, default=0.0)
    evened = []
    for below, band, above in zip([None, *bands], bands, [*bands[1:], None], strict=False):
        if band in passbands:
            continue
        low, high = band
        if below is None:
            low = 0.0
        elif below in passbands and low - below[1] > width * (1 + _SLACK):
            low = below[1] + width
        if above is None:
            high = 0.5
        elif above not in passbands:
            high = above[0]
        elif above[0] - high > width * (1 + _SLACK):
            high = above[0] - width
        evened.append((low, high))
    return tuple(evened)
