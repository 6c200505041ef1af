"""What every implementation of a filter looks like from Python, and the reference as one."""

from typing import Protocol

from tapwright.base.arrays import Codes
from tapwright.model.fixed import FixedFilter, FixedFir, FixedLaguerre
from tapwright.reference.fir import FirReference
from tapwright.reference.laguerre import LaguerreReference


class Engine(Protocol):
    def process(self, x: Codes, d: Codes | None = None) -> Codes:
        """Output codes for input codes; state carries over. `d` is for adaptive filters."""


def reference_engine(fixed: FixedFilter) -> Engine:
    if isinstance(fixed, FixedFir):
        return FirReference(fixed)
    if isinstance(fixed, FixedLaguerre):
        return LaguerreReference(fixed)
    from tapwright.reference.adaptive import AdaptiveReference

    return AdaptiveReference(fixed)
