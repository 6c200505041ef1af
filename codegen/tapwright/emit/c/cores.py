"""What the processor of each C target can do, where that changes how arithmetic is written."""

from dataclasses import dataclass
from enum import Enum, auto

from tapwright.model.spec import CTarget


class Saturation(Enum):
    """The quickest way to saturate an output."""

    COMPARE = auto()  # with each limit in turn
    INSTRUCTION = auto()  # Arm's SSAT or USAT
    SIGN_EXTEND = auto()  # one comparison with the value cast to the output's type


@dataclass(frozen=True, kw_only=True)
class Core:
    # The widest product that one multiply instruction gives: 32 or 64.
    product_bits: int
    saturation: Saturation


CORES = {
    CTarget.PORTABLE: Core(product_bits=64, saturation=Saturation.COMPARE),
    CTarget.CORTEX_M0: Core(product_bits=32, saturation=Saturation.SIGN_EXTEND),
    CTarget.CORTEX_M4: Core(product_bits=64, saturation=Saturation.INSTRUCTION),
}
