"""A FIR as a chain of multiply-add cells, each shaped like an FPGA's DSP block.

Partial sums move one cell toward the output with each sample, so the cell that is d places from
the output must read its samples d places early. The outermost taps stand at the output, where d
never exceeds the tap's own delay: no sample has to wait for a later one to push its result out.
With no zero taps, every cell reads the newest sample and the history runs two registers a cell.
"""

from dataclasses import dataclass

from tapwright.datapath.folding import Term, fold
from tapwright.fixed.interval import Interval
from tapwright.fixed.model import FixedFir


@dataclass(frozen=True, kw_only=True)
class Cell:
    """sum = the sum of the cell before, one sample ago, + code * (the samples at `ages`)."""

    term: Term
    # Where in the history it reads its tap's sample and, if it has one, its mirror's.
    ages: tuple[int, ...]
    operand: Interval
    product: Interval
    sum: Interval


def systolic_chain(fixed: FixedFir) -> tuple[Cell, ...]:
    """The cells in the order in which the sum passes through them."""
    x = fixed.input.codes
    cells = []
    total = Interval(0, 0)
    for distance, term in reversed(list(enumerate(fold(fixed.codes).products))):
        taps = (term.tap,) if term.mirror is None else (term.tap, term.mirror)
        total += term.range(x)
        cells.append(
            Cell(
                term=term,
                ages=tuple(tap - distance for tap in taps),
                operand=term.operand_range(x),
                product=term.range(x),
                sum=total,
            )
        )
    return tuple(cells)
