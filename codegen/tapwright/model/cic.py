"""A CIC filter in integers. Its fields are stored in manifests: add to them, never rename."""

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Self

from tapwright.base.formats import Format
from tapwright.base.limits import MIN_BITS
from tapwright.model.design import CicDesign
from tapwright.model.linear import Linear
from tapwright.model.rate import Rate
from tapwright.model.spec import Reload


def scale_format(design: CicDesign) -> Format:
    """A CIC's `coefficients`. Its one step is the scale of the sum, and nothing is stored in it."""
    return Format(True, MIN_BITS, design.growth)


@dataclass(frozen=True, kw_only=True)
class FixedCic(Linear):
    """It has the bits of a FIR with the codes of `realized.boxcars`."""

    stages: int
    differential_delay: int
    rate: Rate

    # The integrators feed back, but the combs cancel that exactly.
    is_recursive: ClassVar[bool] = False
    has_coefficients: ClassVar[bool] = False
    reloadable: ClassVar[Reload] = Reload.NONE

    @property
    def realized(self) -> CicDesign:
        """The linear filter that these integers stand for."""
        return CicDesign(
            stages=self.stages, differential_delay=self.differential_delay, rate=self.rate
        )

    @property
    def products_per_sample(self) -> int:
        """Roughly the work for one input, for judging how long a run will take."""
        return 2 * self.stages + self.rate.up

    @property
    def sum_frac(self) -> int:
        return self.input.frac + self.coefficients.frac

    @property
    def sum_gain(self) -> Fraction:
        return Fraction(self.realized.boxcars.total)

    def _on_steps(self) -> Self:
        raise ValueError("a CIC filter has no null at DC")
