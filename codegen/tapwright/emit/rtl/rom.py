"""A table of constants, laid out so that synthesis keeps it intact.

Yosys 0.71 spreads the undefined bits of an iCE40 block RAM's initial contents into defined ones.
So a table that may go into block RAM leaves no bit undefined: its words fill the 16-bit cells,
its length fills the narrowest packing of 8 words to a cell, and no column is constant, since
Yosys would take that one out.
"""

from functools import reduce
from operator import or_

from tapwright.model.rtl.expressions import Memory
from tapwright.model.rtl.module import Module

_LONGEST_IN_LOGIC = 64  # words: one or two LUTs for each bit
_CELL_BITS, _WORDS_IN_CELL = 16, 8


def rom(m: Module, name: str, codes: tuple[int, ...], bits: int) -> Memory:
    """Declare a table that begins with the codes, in signed words of at least `bits` bits."""
    in_logic = len(codes) <= _LONGEST_IN_LOGIC
    if not in_logic:
        m.comment(
            f"{len(codes)} words, padded in width and length: Yosys 0.71 corrupts an iCE40 block "
            "RAM whose contents leave a bit undefined or a column constant."
        )
        has_constant_column = reduce(or_, (code ^ codes[0] for code in codes)) != -1
        padding = -(len(codes) + has_constant_column) % _WORDS_IN_CELL + has_constant_column
        codes += (~codes[0],) * padding
        bits += -bits % _CELL_BITS
    attribute = "logic_block" if in_logic else ""
    return m.memory(
        Memory(name, bits, len(codes), signed=True, contents=codes, attribute=attribute)
    )
