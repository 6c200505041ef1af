"""What every implementation of a filter looks like from Python, and the reference as one."""

from typing import Protocol, assert_never, overload

from tapwright.base.arrays import Codes, Integers
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre, FixedLinear
from tapwright.reference.fir import FirReference
from tapwright.reference.laguerre import LaguerreReference


class Engine(Protocol):
    def process(self, x: Codes, d: Codes | None = None) -> Codes:
        """Output codes for input codes; state carries over. `d` is for adaptive filters."""


class LinearReference(Engine, Protocol):
    def sums(self, x: Codes) -> Integers:
        """Advance, and give the sums before requantization."""


@overload
def reference_engine(fixed: FixedLinear) -> LinearReference: ...
@overload
def reference_engine(fixed: FixedFilter) -> Engine: ...
def reference_engine(fixed: FixedFilter) -> Engine:
    match fixed:
        case FixedFir():
            return FirReference(fixed)
        case FixedLaguerre():
            return LaguerreReference(fixed)
        case FixedAdaptive():
            from tapwright.reference.adaptive import AdaptiveReference

            return AdaptiveReference(fixed)
        case _:
            assert_never(fixed)
