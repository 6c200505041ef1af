"""A table of constants, laid out so that synthesis keeps it intact.

Yosys 0.71 spreads the undefined bits of an iCE40 block RAM's initial contents into defined ones.
So a table that may go into block RAM leaves no bit undefined: its words fill the 16-bit cells,
its length fills the narrowest packing of 8 words to a cell, and no column is constant, since
Yosys would take that one out.
"""

from dataclasses import dataclass
from functools import reduce
from operator import or_

_LONGEST_IN_LOGIC = 64  # words: one or two LUTs for each bit
_CELL_BITS, _WORDS_IN_CELL = 16, 8


@dataclass(frozen=True)
class Rom:
    name: str
    bits: int
    words: tuple[int, ...]
    # How many of the words are read; the rest are padding.
    used: int

    @property
    def in_logic(self) -> bool:
        return self.used <= _LONGEST_IN_LOGIC

    def read(self, address: str) -> str:
        """The word at an address that is just wide enough for the words in use."""
        extra = (len(self.words) - 1).bit_length() - (self.used - 1).bit_length()
        index = f"{{{extra}'b0, {address}}}" if extra else address
        return f"{self.name}[{index}]"


def rom_for(name: str, codes: tuple[int, ...], bits: int) -> Rom:
    if len(codes) <= _LONGEST_IN_LOGIC:
        return Rom(name, bits, codes, len(codes))
    has_constant_column = reduce(or_, (code ^ codes[0] for code in codes)) != -1
    padding = -(len(codes) + has_constant_column) % _WORDS_IN_CELL + has_constant_column
    return Rom(name, bits + -bits % _CELL_BITS, codes + (~codes[0],) * padding, len(codes))
