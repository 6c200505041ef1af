"""A FIR in portable C, and the frame that the tuned kernels share with it."""

import math
from dataclasses import dataclass
from functools import partial

from tapwright.emit.c.body import Body, Kernel
from tapwright.emit.c.declarations import INT32, UINT32, CType, Field, format_type
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.requantize import read_input, requantize_sum
from tapwright.emit.c.sum import Window, looped_sum, staged_sum
from tapwright.emit.c.terms import MAX_UNROLLED_TERMS, fir_bias, fir_terms, used_codes
from tapwright.model.fixed import FixedFir

# Samples that are filtered as one block, unless the ring has room for more.
BLOCK = 64
_SHORTEST_BLOCK = 4
# Compilers run out of vector registers on a longer sum, and then lose two thirds of their speed.
_MAX_UNSTAGED_TERMS = 24
_TERMS_IN_A_STAGE = 10
# The samples that the Cortex-M kernels copy at a time.
CORTEX_BLOCK_MULTIPLE = 8
# Dual multiplies and loops skip no zeros, so below this share of other taps plain C is faster.
_LEAST_DENSITY = 1 / 3


@dataclass(frozen=True, kw_only=True)
class Ring:
    """The layout of a FIR's memory, which `templates/c/fir_ring.c.j2` explains."""

    type: CType
    # Past samples that an output needs.
    past: int
    # What is added to each input code as it is stored.
    offset: int = 0
    # Blocks are multiples of this. It divides `period` and `block`.
    block_multiple: int = 1
    # Where the kernel sets a limit.
    longest_block: int | None = None

    @property
    def period(self) -> int:
        return (self.past // self.block_multiple + 1) * self.block_multiple

    @property
    def block(self) -> int:
        return max(self.period, BLOCK) if self.longest_block is None else self.longest_block

    @property
    def length(self) -> int:
        return self.period + max(self.period, self.block)

    @property
    def shortest_block(self) -> int:
        return max(self.block_multiple, _SHORTEST_BLOCK)

    @property
    def fields(self) -> list[Field]:
        stored = f"input codes {self.offset:+d}" if self.offset else "input codes"
        return [
            Field(UINT32, "next", comment="where in the ring the next sample goes"),
            Field(self.type, "history", (self.length,), stored),
        ]

    def stored(self, unit: Unit, fixed: FixedFir, word: str) -> Expr:
        """What the history holds for an input word."""
        code = read_input(unit, word, fixed.input)
        if self.offset and not self.type.signed:
            text = f"({self.type})({code.to(self.type)} + {self.offset}u)"
            return unit.variable(text, code.range + self.offset, self.type)
        return (code + self.offset).to(self.type)


def ring_kernel(
    template: str, unit: Unit, fixed: FixedFir, ring: Ring, **context: object
) -> Kernel:
    """The kernel of a template that extends `fir_ring.c.j2`."""
    stored = partial(ring.stored, unit, fixed)
    shared = {"ring": ring, "stored": stored}
    return Kernel(ring.fields, template, shared | context, in_blocks=True, stored=stored)


def suits_halfwords(fixed: FixedFir) -> bool:
    """Whether this is an exact FIR, not all zeros, on data of at most 16 bits."""
    return fixed.input.bits <= 16 and not fixed.faithful and any(fixed.codes)


def is_dense(fixed: FixedFir) -> bool:
    codes = used_codes(fixed)
    return sum(map(bool, codes)) >= _LEAST_DENSITY * len(codes)


def portable_fir(unit: Unit, fixed: FixedFir) -> Kernel:
    """One kernel for steps and blocks, which compilers vectorize."""
    terms, type = fir_terms(fixed), format_type(fixed.input)
    product_bits = max((term.range(fixed.input.codes).bits for term in terms), default=0)
    # Written out, longer products than these would take stack for each, without optimization.
    longest = 32 if fixed.faithful else 64
    is_unrolled = 0 < len(terms) <= MAX_UNROLLED_TERMS and product_bits <= longest
    in_lanes = is_unrolled and product_bits <= 32
    is_staged = in_lanes and len(terms) > _MAX_UNSTAGED_TERMS
    ring = Ring(
        # Widening each sample once, and not at each use, doubles the speed of vector code.
        type=INT32 if in_lanes and fixed.input.codes.bits <= 32 else type,
        past=len(used_codes(fixed)) - 1,
        longest_block=BLOCK if is_staged else None,
    )
    window = Window(unit.variable("now[0]", fixed.input.codes, ring.type))
    if is_unrolled:
        count = math.ceil(len(terms) / _TERMS_IN_A_STAGE) if is_staged else 1
        size = math.ceil(len(terms) / count)
        stages, total = staged_sum(terms, window, fir_bias(fixed), size)
    else:
        stages = [Body(unit)]
        if not terms:
            stages[0].add("(void)now;", "every tap is zero")
        total = looped_sum(stages[0], terms, window, fir_bias(fixed))
    output = format_type(fixed.output)
    # Where the types differ, a compiler knows without `restrict` that y is not the history.
    context: dict[str, object] = {"may_alias": output.bits in (8, ring.type.bits)}
    if len(stages) > 1:
        context["block_macro"] = f"{unit.name}_BLOCK"
    return ring_kernel(
        "c/fir_portable.c.j2",
        unit,
        fixed,
        ring,
        stages=[str(stage) for stage in stages],
        sum_type=total.type,
        y=requantize_sum(total, fixed),
        **context,
    )
