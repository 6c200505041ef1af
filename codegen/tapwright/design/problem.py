"""The approximation problem that least squares, the eigenfilter and minimax all solve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.design.amplitude import amplitude_basis, unfold
from tapwright.design.measure import gaps, includes_dc
from tapwright.design.polynomial import Exactness, exactness
from tapwright.design.response import Curve, radians
from tapwright.model.design import HILBERT_TURNS
from tapwright.model.spec import Band

# Where no band constrains the response, the optimum's gain can outgrow double precision. A weight
# this small, towards a straight line across each gap, changes no design that can be represented,
# and bounds the condition number of the rest. Like rounding error, it grows with the length.
_GAP_WEIGHT_PER_TAP = 1e-13
_GAP_WEIGHT_PER_STOPBAND_WEIGHT = 1e-3
# A gain that is rising at the top of the passbands needs this much more room to turn.
_ROOM_TO_TURN = 1.5


@dataclass(frozen=True)
class Region:
    """A band in radians per sample, the amplitude wanted there, and the weight on its error."""

    band: Band
    ideal: Curve
    weight: Curve
    # The weighted error is then `gap_weight` where the gain touches the ceiling.
    has_ceiling: bool = False


@dataclass(frozen=True, kw_only=True)
class ApproximationProblem:
    """Bands are in cycles per sample. Weights multiply the error's amplitude."""

    length: int
    order: int
    passbands: tuple[Band, ...]
    stopbands: tuple[Band, ...]
    stopband_weights: tuple[float, ...]
    # A function of angular frequency that is 1 at the top of the passbands; None for 1 throughout.
    passband_weight: Curve | None = None
    exact_degree: int | None = None
    # On the distance from a straight line across each gap; None to leave the gaps all but free.
    gap_weight: float | None = None
    # In place of that line, a ceiling: this far above the largest gain that the passbands need.
    # The exchange raises `gap_weight` until the gain is under it.
    headroom: float | None = None
    # The interpolation factor. With `exact_degree`, the images of DC are nulls.
    up: int = 1
    is_hilbert: bool = False
    # The gain of a filter in series, which the passbands are to undo.
    droop: Curve | None = None

    @property
    def quarter_turns(self) -> int:
        """The power of j in the ideal response, which decides the symmetry."""
        return HILBERT_TURNS if self.is_hilbert else self.order

    @cached_property
    def exactness(self) -> Exactness:
        stops_dc = not self.order and includes_dc(self.stopbands)
        return exactness(
            self.length, self.quarter_turns, self.exact_degree, stops_dc=stops_dc, up=self.up
        )

    @cached_property
    def regions(self) -> tuple[Region, ...]:
        """The bands and the gaps between them, from DC to Nyquist."""
        weight = self.passband_weight or np.ones_like
        regions = [Region(radians(band), self.ideal, weight) for band in self.passbands]
        for band, level in zip(self.stopbands, self.stopband_weights, strict=True):
            regions.append(Region(radians(band), np.zeros_like, _constant(level)))
        regions += [self._gap(band) for band in gaps(self.passbands + self.stopbands)]
        return tuple(sorted(regions, key=lambda region: region.band))

    def _gap(self, band: Band) -> Region:
        edges = {edge for passband in self.passbands for edge in passband}
        span = radians(band)
        if self.gap_weight and self.headroom is not None:
            ceiling = float(self.ideal(2 * np.pi * np.array([*edges])).max()) + self.headroom
            if (self.order or self.droop) and band[0] == max(edges):
                ceiling *= _ROOM_TO_TURN
            return Region(span, np.zeros_like, _constant(self.gap_weight / ceiling), True)
        ends = np.where([edge in edges for edge in band], self.ideal(np.array(span)), 0.0)
        weight = self.gap_weight or min(
            _GAP_WEIGHT_PER_TAP * self.length,
            _GAP_WEIGHT_PER_STOPBAND_WEIGHT * min(self.stopband_weights, default=1.0),
        )
        return Region(span, lambda w: np.interp(w, span, ends), _constant(weight))

    def ideal(self, w: Floats) -> Floats:
        """The amplitude wanted in the passbands."""
        return w**self.order / self.droop(w) if self.droop else w**self.order

    def basis(self, w: Floats) -> Floats:
        return amplitude_basis(self.length, self.quarter_turns, w)

    def taps(self, free: Floats) -> Floats:
        return unfold(free, self.length, self.quarter_turns)


def _constant(level: float) -> Curve:
    return lambda w: np.full_like(w, level)
