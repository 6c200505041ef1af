"""A FIR in the least flash and RAM: a loop over its taps, and each sample stored once."""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.datapath.folding import Folding, Term, fold
from tapwright.emit.c.body import Body, Kernel
from tapwright.emit.c.declarations import INT, Field, format_type, integer_type
from tapwright.emit.c.expr import Expr, Unit
from tapwright.emit.c.fir import is_dense
from tapwright.emit.c.requantize import read_input, requantize_sum
from tapwright.emit.c.sum import Addend, Window, declare_sum, define_table, folded, looped_sum
from tapwright.emit.c.terms import fir_bias, fir_terms, used_codes
from tapwright.model.fixed import FixedFir

# Two terms save the loop's branch what their stores cost, and can skip a half-band's zeros.
_TERMS_IN_A_PASS = 2


def compact_fir(unit: Unit, fixed: FixedFir) -> Kernel:
    unit.narrowest = INT
    body, type = Body(unit), format_type(fixed.input)
    sample = unit.variable("s->history[0]", fixed.input.codes, type)

    def stored(word: str) -> Expr:
        return read_input(unit, word, fixed.input)

    folding, index = fold(fixed.codes), None
    if is_dense(fixed) and not fixed.faithful:
        length = folding.length
        total = _Sweep(body, sample, folding).write(stored("x"))
    else:
        length = len(used_codes(fixed))
        index = integer_type((length - 1).bit_length(), signed=False)
        total = looped_sum(body, fir_terms(fixed), _Ring(sample, length), fir_bias(fixed))
    state = [Field(type, "history", (length,), "input codes")]
    if index:
        state.append(Field(index, "newest", comment="its place in the history"))
    context = {
        "history": state[0],
        "index": index,
        "sample": stored("x"),
        "body": str(body),
        "y": requantize_sum(total, fixed),
    }
    return Kernel(state, "c/fir_compact.c.j2", context, stored=stored)


@dataclass(frozen=True)
class _Sweep:
    """Adds up the terms from both ends of the history, moving each sample along as it is read."""

    body: Body
    sample: Expr
    folding: Folding

    def write(self, x: Expr) -> Expr:
        body, terms = self.body, self.folding.terms
        total = declare_sum(body, [term.range(x.range) for term in terms])
        newer = body.declare("newer", x, x.range)
        alike = [term for term in terms if term.sign == self.folding.sign]
        looped = (
            len(alike) - len(alike) % _TERMS_IN_A_PASS if len(alike) > _TERMS_IN_A_PASS + 1 else 0
        )
        if looped:
            self._loop(total, newer, alike[:looped])
        for term in terms[looped:]:
            samples = self._move(newer, term, "", is_last=term is terms[-1])
            addend = Addend(term.code, samples, term.sign)
            if term.code:
                body.accumulate(total, addend.sign, addend.value)
            newer = body.unit.variable(f"next{term.tap}", x.range)
        if self.folding.length % 2 and terms[-1].sign:
            body.assign(self._place(self.folding.length // 2), newer, "its tap is zero")
        return total

    def _loop(self, total: Expr, first: Expr, terms: Sequence[Term]) -> None:
        body, size = self.body, _TERMS_IN_A_PASS
        used = [k for k in range(size) if any(term.code for term in terms[k::size])]
        codes = [term.code for term in terms if term.tap % size in used]
        zeros = "" if len(used) == size else ", less every other one, which is zero"
        mirrored = "; each serves its mirror image too" if terms[0].sign else ""
        comment = f"The taps for delays 0 to {terms[-1].tap}{zeros}{mirrored}."
        table = define_table(body.unit, "taps", codes or [0], comment)
        with body.block(f"for (int k = 0; k < {len(terms)}; k += {size})"):
            newer = first
            for term in terms[:size]:
                samples = self._move(newer, term, "k")
                if term.tap in used:
                    index = f"k / {size}" if zeros else f"k + {term.tap}" if term.tap else "k"
                    text = f"{body.unit.name}_taps[{index}]"
                    tap = body.unit.variable(text, table.range, table.type)
                    body.accumulate(total, 1, tap * folded(samples, term.sign))
                newer = body.unit.variable(f"next{term.tap}", newer.range)
            body.assign(first, newer)

    def _move(self, newer: Expr, term: Term, k: str, *, is_last: bool = False) -> tuple[Expr, ...]:
        """Move the term's samples one place along, and give them. A loop adds k to its delay."""
        body, samples = self.body, [newer]
        if term.sign:
            older = body.let(f"older{term.tap}", self._place(term.oldest - 1, k and " - k"))
            samples.append(older)
        place = self._place(term.tap, k and " + k")
        if not is_last or (term.sign and self.folding.length % 2):
            body.let(f"next{term.tap}", place)
        if term.sign:
            body.assign(self._place(term.oldest, k and " - k"), older)
        body.assign(place, newer)
        return tuple(samples)

    def _place(self, index: int, step: str = "") -> Expr:
        text = f"{index}{step}".removeprefix("0 + ")
        return self.body.unit.variable(f"s->history[{text}]", self.sample.range, self.sample.type)


@dataclass(frozen=True)
class _Ring(Window):
    """For taps that are mostly zeros, or whose products differ in form."""

    length: int

    def element(self, delay: int, sign: int, step: str) -> str:
        text = f"{delay} {'+' if sign > 0 else '-'} {step}".removeprefix("0 + ") if sign else delay
        body = Body(self.newest.unit)
        body.add("const int i = newest + delay;")
        body.add(f"return (i < {self.length}) ? i : (i - {self.length});")
        comment = "Where the sample from `delay` steps ago lies."
        index = body.define("index", comment, ["int newest", "int delay"], INT)
        return f"s->history[{index}(newest, {text})]"
