"""What every implementation of a filter looks like from Python, and the reference as one."""

from typing import Protocol, assert_never, overload

from tapwright.base.arrays import Codes, Integers
from tapwright.model.cic import FixedCic
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre, FixedLinear
from tapwright.model.iir import FixedIir
from tapwright.reference.cascade import IirReference
from tapwright.reference.channels import Channels
from tapwright.reference.cic import CicReference
from tapwright.reference.fir import FirReference
from tapwright.reference.input_stage import StagedReference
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
            return _staged(fixed, FirReference(fixed.core))
        case FixedCic():
            return _staged(fixed, CicReference(fixed.core))
        case FixedLaguerre():
            return _staged(fixed, LaguerreReference(fixed.core))
        case FixedIir():
            return _staged(fixed, IirReference(fixed.core))
        case FixedAdaptive():
            from tapwright.reference.adaptive import AdaptiveReference

            return AdaptiveReference(fixed)
        case _:
            assert_never(fixed)


def _staged(fixed: FixedLinear, core: LinearReference) -> LinearReference:
    return core if fixed.input_stage.is_plain else StagedReference(fixed, core)


def interleaved_reference(fixed: FixedFilter, channels: int) -> Engine:
    """For whole frames of so many channels."""
    if channels == 1:
        return reference_engine(fixed)
    return Channels(lambda: reference_engine(fixed), channels)
