"""A FIR in portable C, and the frame that the tuned kernels share with it."""

from dataclasses import dataclass

from tapwright.datapath.c_terms import MAX_WRITTEN_TERMS, fir_terms, used_codes
from tapwright.emit.c_body import Body
from tapwright.emit.c_expr import Expr, Unit
from tapwright.emit.c_requantize import read_input, requantize_sum
from tapwright.emit.c_sum import looped_sum, written_sum
from tapwright.emit.c_text import UINT32, CType, Field, format_type
from tapwright.emit.render import render
from tapwright.fixed.model import FixedFir

# The state has room for at least this many new samples, which are filtered as one block.
BLOCK = 64
_SHORTEST_BLOCK = 4
# The samples that the Cortex-M kernels copy at a time.
CORTEX_GRAIN = 8


@dataclass(frozen=True, kw_only=True)
class Ring:
    """The layout of a FIR's memory, which `templates/c/fir_ring.c.j2` explains."""

    type: CType
    # Past samples that an output needs.
    past: int
    # What is added to each input code as it is stored.
    offset: int = 0
    # Blocks are multiples of this. It divides `period` and `block`.
    grain: int = 1

    @property
    def period(self) -> int:
        return (self.past // self.grain + 1) * self.grain

    @property
    def block(self) -> int:
        return max(self.period, BLOCK)

    @property
    def shortest_block(self) -> int:
        return max(self.grain, _SHORTEST_BLOCK)

    @property
    def fields(self) -> list[Field]:
        stored = f"input codes {self.offset:+d}" if self.offset else "input codes"
        return [
            Field(UINT32, "next", comment="where in the ring the next sample goes"),
            Field(self.type, "history", (self.period + self.block,), stored),
        ]

    def stored(self, unit: Unit, fixed: FixedFir, word: str) -> Expr:
        """What the history holds for an input word."""
        return (read_input(unit, word, fixed.input) + self.offset).to(self.type)


def render_ring(template: str, unit: Unit, fixed: FixedFir, ring: Ring, **context: object) -> str:
    """Fill a template that extends `fir_ring.c.j2`."""
    return render(
        template,
        name=unit.name,
        ring=ring,
        stored=lambda word: ring.stored(unit, fixed, word),
        **context,
    )


def portable_fir(unit: Unit, fixed: FixedFir) -> tuple[list[Field], str]:
    """The state's members and the functions: one kernel, which compilers vectorize."""
    ring = Ring(type=format_type(fixed.input), past=len(used_codes(fixed)) - 1)
    body, y = _output(unit, fixed, is_looped=len(fir_terms(fixed)) > MAX_WRITTEN_TERMS)
    return ring.fields, render_ring("c/fir_portable.c.j2", unit, fixed, ring, body=str(body), y=y)


def compact_fir(unit: Unit, fixed: FixedFir) -> tuple[list[Field], str]:
    """The least code and memory: a delay line that moves up at each sample."""
    type, taps = format_type(fixed.input), len(used_codes(fixed))
    body, y = _output(unit, fixed, is_looped=True)
    functions = render(
        "c/fir_compact.c.j2",
        name=unit.name,
        type=type,
        taps=taps,
        code=read_input(unit, "x", fixed.input),
        body=str(body),
        y=y,
    )
    return [Field(type, "history", (taps,), "input codes, the oldest first")], functions


def _output(unit: Unit, fixed: FixedFir, *, is_looped: bool) -> tuple[Body, Expr]:
    """The statements that sum the samples up to now[0], and the output after them."""
    body, terms = Body(unit), fir_terms(fixed)
    sample = unit.variable("now[0]", fixed.input.codes, format_type(fixed.input))
    bias = fixed.faithful.bias if fixed.faithful else 0
    if not terms:
        body.add("(void)now;", "every tap is zero")
    total = (looped_sum if is_looped else written_sum)(body, terms, sample, bias)
    return body, requantize_sum(total, fixed)
