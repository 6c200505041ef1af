"""A linear floating-point design, run on a stream."""

from tapwright.base.arrays import Floats
from tapwright.design.linear import linear_system
from tapwright.model.design import LinearDesign


class FloatFilter:
    """State carries from one call to the next."""

    def __init__(self, design: LinearDesign) -> None:
        self._process = linear_system(design).start()

    def process(self, x: Floats) -> Floats:
        return self._process(x)
