"""A FIR as a chain of multiply-add cells, each shaped like an FPGA's DSP block.

Partial sums move one cell toward the output with each sample, so the cell that is d places from
the output must read its samples d places early. The outermost taps stand at the output, where d
never exceeds the tap's own delay: no sample has to wait for a later one to push its result out.
With no zero taps, every cell reads the newest sample and the history runs two registers a cell.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.base.errors import CheckError
from tapwright.base.interval import Interval
from tapwright.datapath.folding import Term, fold
from tapwright.model.fixed import FixedFir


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


def prove_chain(chain: Sequence[Cell], fixed: FixedFir) -> str:
    """Check the chain against the codes for every input, and say what that proves.

    The last sum is followed as a linear form: the weight that it gives to each past sample.
    """
    x = fixed.input.codes
    form: Counter[int] = Counter()
    before = Interval(0, 0)
    for position, cell in enumerate(chain):
        reads = list(zip(cell.ages, (1, cell.term.sign), strict=False))
        for age, sign in reads:
            form[age + len(chain) - 1 - position] += sign * cell.term.code
        if not (
            min(cell.ages) >= 0
            and sum((x * sign for _, sign in reads), Interval(0, 0)).within(cell.operand)
            and (cell.operand * cell.term.code).within(cell.product)
            and (before + cell.product).within(cell.sum)
        ):
            raise _disproved(f"the cell of tap {cell.term.tap} reads ahead or can overflow")
        before = cell.sum
    form.subtract(dict(enumerate(fixed.codes)))
    if wrong := sorted(delay for delay, excess in form.items() if excess):
        raise _disproved(f"it gives x[n-{wrong[0]}] the wrong weight")
    return "the sum equals the convolution, and no register overflows"


def _disproved(reason: str) -> CheckError:
    return CheckError(
        f"the systolic chain is not the filter: {reason}; this is a bug in Tapwright, so please "
        "report it, and meanwhile use another architecture"
    )
