"""The kinds that a spec can name, and the types that stand for each."""

from dataclasses import dataclass

from tapwright.model.cic import FixedCic
from tapwright.model.design import (
    AdaptiveDesign,
    CicDesign,
    Design,
    FirDesign,
    IirDesign,
    LaguerreDesign,
)
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre
from tapwright.model.iir import FixedIir


@dataclass(frozen=True)
class Family:
    """Kinds that differ only in how they are designed."""

    design: type[Design]
    fixed: type[FixedFilter]
    changes_rate: bool = False
    reloads: bool = False


FIR = Family(FirDesign, FixedFir, changes_rate=True, reloads=True)
CIC = Family(CicDesign, FixedCic, changes_rate=True)
LAGUERRE = Family(LaguerreDesign, FixedLaguerre)
IIR = Family(IirDesign, FixedIir)
ADAPTIVE = Family(AdaptiveDesign, FixedAdaptive)

FAMILIES = {
    "differentiator": FIR,
    "fir": FIR,
    "coefficients": FIR,
    "cic": CIC,
    "iir": IIR,
    "laguerre": LAGUERRE,
    "laguerre-differentiator": LAGUERRE,
    "adaptive-laguerre": ADAPTIVE,
}
