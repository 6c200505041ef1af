"""A netlist as terms: what each output, register and memory port is, given the present state."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import reduce
from itertools import cycle

from tapwright.verify.proof.terms import BitTerm, Terms, Unproved
from tapwright_sim.netlist import READ, Bits, Cell, Memory, Netlist, Register, chunks, is_undefined
from tapwright_sim.pieces import Piece, Words, key_of

_ARITHMETIC = {"$add", "$sub", "$mul", "$and", "$or", "$xor"}
# Each comparison as a test, whether its operands change places, and whether it is inverted.
_COMPARISONS = {
    "$eq": ("eq", False, False),
    "$ne": ("eq", False, True),
    "$lt": ("lt", False, False),
    "$gt": ("lt", True, False),
    "$ge": ("lt", False, True),
    "$le": ("lt", True, True),
}


@dataclass(frozen=True)
class Write:
    address: BitTerm
    data: BitTerm
    enable: BitTerm


@dataclass(frozen=True)
class MemoryPorts:
    """A memory. Only one that is never written has `words` that can be relied on."""

    words: tuple[int | None, ...]
    writes: tuple[Write, ...]


class Circuit:
    """`fields` cuts the words whose names end so, into widths that repeat, lowest first.

    The parts are named "port.0" and on.

    With `split_shifts`, each bit of a shift register is a register of its own. `widths` gives
    registers and memories the leaves of another module, where theirs differ in width.
    """

    def __init__(
        self,
        netlist: Netlist,
        terms: Terms,
        *,
        fields: Mapping[str, Sequence[int]] | None = None,
        split_shifts: bool = False,
        widths: Mapping[str, int] | None = None,
    ) -> None:
        fields = fields or {}
        netlist = _with_memories_cut(netlist, fields)
        self.terms, self._widths = terms, widths or {}
        self._memories = {memory.name: memory for memory in netlist.memories}
        self._muxes = {
            bit: (cell, place)
            for cell in netlist.cells
            if cell.type == "$mux"
            for place, bit in enumerate(cell.output)
        }
        inputs: dict[str, Bits] = {}
        for port, bits in netlist.inputs.items():
            inputs |= _cut(port, bits, fields.get(port))
        stored: dict[str, Bits] = {}
        loads: dict[str, tuple[Bits, int]] = {}
        for register in netlist.registers:
            taken = register.name in stored or register.name in inputs
            name = f"{register.name}#{key_of(register.q)}" if taken else register.name
            cuts = _fields_of(name, fields)
            parts = _cut(name, register.q, [1] if split_shifts and self._shifts(register) else cuts)
            stored |= parts
            loads |= {part: (register.d, register.q.index(bits[0])) for part, bits in parts.items()}
        leaves = [*inputs.items(), *stored.items()]
        self._words = Words([bits for _, bits in leaves] + [cell.output for cell in netlist.cells])
        self._values = {
            key_of(bits): self._fitted(terms.leaf(name, self._widths.get(name, len(bits))), bits)
            for name, bits in leaves
        }
        for cell in netlist.cells:
            self._values[key_of(cell.output)] = self._cell(cell)

        self.inputs = {name: self.word(bits) for name, bits in inputs.items()}
        self.outputs = {name: self.word(bits) for name, bits in netlist.outputs.items()}
        # What each register holds, and what it will hold after the clock.
        self.present = {name: self.word(bits) for name, bits in stored.items()}
        self.next = {
            name: self._part(self.word(bits), low, len(stored[name]))
            for name, (bits, low) in loads.items()
        }
        self.memories = {name: self._storage(each) for name, each in self._memories.items()}
        self.wires = {name: self.word(bits) for name, bits in netlist.wires.items()}

    def ports_of(self, memory: str) -> list[BitTerm]:
        return [term for write in self.memories[memory].writes for term in vars(write).values()]

    def with_terms(
        self, given: Mapping[BitTerm, BitTerm], outputs: Mapping[str, BitTerm]
    ) -> "Circuit":
        """What these outputs need of the circuit, once the `given` terms are put in."""
        ports = [term for name in self.memories for term in self.ports_of(name)]
        roots = [*outputs.values(), *self.next.values(), *self.wires.values(), *ports]
        new, result = self.terms.rewrite(roots, given), copy(self)
        result.outputs = {name: new[term] for name, term in outputs.items()}
        result.wires = {name: new[term] for name, term in self.wires.items()}
        result.next, result.memories = {}, {}
        names = {term: name for name, term in self.present.items()}
        seen = set(result.outputs.values())
        waiting = list(seen)
        while waiting:
            term = waiting.pop()
            sources = list(term.args)
            if term in names:
                result.next[names[term]] = new[self.next[names[term]]]
                sources = [result.next[names[term]]]
            elif term.op == "read":
                memory = self.memories[term.name]
                writes = (Write(*(new[each] for each in vars(w).values())) for w in memory.writes)
                result.memories[term.name] = MemoryPorts(memory.words, tuple(writes))
                sources += result.ports_of(term.name)
            waiting += set(sources) - seen
            seen.update(sources)
        result.next = {name: result.next[name] for name in self.next if name in result.next}
        result.memories = {n: result.memories[n] for n in self.memories if n in result.memories}
        return result

    def word(self, bits: Bits) -> BitTerm:
        pieces = map(self._piece, reversed(self._words.split(bits)))
        return reduce(lambda high, low: self.terms.concat(low, high), pieces)

    def _fitted(self, term: BitTerm, bits: Bits) -> BitTerm:
        return self.terms.resize(term, len(bits), signed=True)

    def _piece(self, piece: Piece) -> BitTerm:
        if piece.source is None:
            return self.terms.const(piece.start, piece.width)
        word = self._values[piece.source]
        has_fields = word.op == "mux" and any(arm.op == "concat" for arm in word.args[1:])
        part = (self._part if has_fields else self.terms.slice)(word, piece.start, piece.width)
        return self.terms.resize(part, piece.width + piece.copies, signed=True)

    def _shifts(self, register: Register) -> bool:
        """Whether the top bit can take the bit below it."""
        sources = [register.d[-1]] if len(register.q) > 1 else []
        seen = set(sources)
        while sources:
            bit = sources.pop()
            if bit == register.q[-2]:
                return True
            if bit in self._muxes:
                cell, place = self._muxes[bit]
                arms = {cell.inputs[pin][place] for pin in "AB"} - seen
                seen |= arms
                sources += arms
        return False

    def _part(self, term: BitTerm, low: int, width: int) -> BitTerm:
        """A slice that goes through multiplexers, so that it reads only its own bits."""
        if term.op == "slice":
            return self._part(term.args[0], term.number + low, width)
        if term.op != "mux" or width == term.width:
            return self.terms.slice(term, low, width)
        select, *arms = term.args
        return self.terms.apply("mux", select, *(self._part(arm, low, width) for arm in arms))

    def _operand(self, cell: Cell, pin: str, width: int) -> BitTerm:
        return self.terms.resize(self.word(cell.inputs[pin]), width, signed=pin in cell.signed)

    def _cell(self, cell: Cell) -> BitTerm:
        terms, width = self.terms, len(cell.output)
        if cell.type in _ARITHMETIC:
            return terms.apply(cell.type[1:], *(self._operand(cell, pin, width) for pin in "AB"))
        match cell.type:
            case "$pos":
                return self._operand(cell, "A", width)
            case "$not":
                return terms.apply("not", self._operand(cell, "A", width))
            case "$neg":
                return terms.apply("sub", terms.const(0, width), self._operand(cell, "A", width))
            case "$mux" | "$pmux":
                result = self.word(cell.inputs["A"])
                for bit, arm in zip(cell.inputs["S"], chunks(cell.inputs["B"], width), strict=True):
                    if not is_undefined(arm):
                        result = terms.apply("mux", self.word((bit,)), result, self.word(arm))
                return result
            case "$shl" | "$sshl" | "$shr" | "$sshr" | "$shiftx" | "$shift":
                return self._shift(cell)
        if cell.type == READ:
            assert cell.memory is not None
            address = self._address(self._memories[cell.memory], cell.inputs["A"])
            stored = self._widths.get(cell.memory, width)
            return self._fitted(terms.make("read", stored, address, name=cell.memory), cell.output)
        return terms.resize(self._test(cell), width, signed=False)

    def _shift(self, cell: Cell) -> BitTerm:
        terms, count = self.terms, self.word(cell.inputs["B"])
        if cell.type.startswith("$shift") and "B" in cell.signed and count.op != "zext":
            raise Unproved("it shifts by a count that can be negative")
        width = max(len(cell.inputs["A"]), len(cell.output))
        wide = max(width, count.width)
        arithmetic = cell.type == "$sshr" and "A" in cell.signed
        op = "shl" if cell.type.endswith("shl") else "ashr" if arithmetic else "lshr"
        value = terms.resize(self._operand(cell, "A", width), wide, signed=arithmetic)
        shifted = terms.apply(op, value, terms.resize(count, wide, signed=False))
        return terms.slice(shifted, 0, len(cell.output))

    def _test(self, cell: Cell) -> BitTerm:
        terms = self.terms
        if cell.type in _COMPARISONS:
            op, swapped, inverted = _COMPARISONS[cell.type]
            width = max(map(len, cell.inputs.values()))
            a, b = (self._operand(cell, pin, width) for pin in ("BA" if swapped else "AB"))
            test = terms.apply(op if op == "eq" else "slt" if cell.signed else "ult", a, b)
            return terms.apply("not", test) if inverted else test
        words = [self.word(bits) for bits in cell.inputs.values()]
        match cell.type:
            case "$reduce_or" | "$reduce_bool":
                return terms.truth(*words)
            case "$reduce_and":
                return terms.apply("not", terms.truth(terms.apply("not", *words)))
            case "$logic_not":
                return terms.apply("not", terms.truth(*words))
            case "$logic_and" | "$logic_or":
                return terms.apply(cell.type.removeprefix("$logic_"), *map(terms.truth, words))
        raise Unproved(f"it has an operator that the proof does not follow ({cell.type[1:]})")

    def _address(self, memory: Memory, bits: Bits) -> BitTerm:
        address = self.word(bits)
        if not memory.offset:
            return address
        return self.terms.apply("sub", address, self.terms.const(memory.offset, address.width))

    def _storage(self, memory: Memory) -> MemoryPorts:
        writes = []
        for port in memory.writes:
            enables = self.word(port.enable)
            enable, *others = {self._part(enables, place, 1) for place in range(enables.width)}
            if others:
                raise Unproved(f"it writes parts of the words of {memory.name}")
            writes.append(Write(self._address(memory, port.address), self.word(port.data), enable))
        words = (
            None if writes or "x" in word else int("".join(map(str, reversed(word))), 2)
            for word in memory.init
        )
        return MemoryPorts(tuple(words), tuple(writes))


def _fields_of(name: str, fields: Mapping[str, Sequence[int]]) -> Sequence[int] | None:
    return next((widths for end, widths in fields.items() if name.endswith(end)), None)


def _with_memories_cut(netlist: Netlist, fields: Mapping[str, Sequence[int]]) -> Netlist:
    def cut(name: str, bits: Bits) -> dict[str, Bits]:
        return _cut(name, bits, _fields_of(name, fields))

    memories = [
        replace(
            memory,
            name=part,
            init=tuple(cut(memory.name, word)[part] for word in memory.init),
            writes=tuple(
                replace(
                    port,
                    data=cut(memory.name, port.data)[part],
                    enable=cut(memory.name, port.enable)[part],
                )
                for port in memory.writes
            ),
        )
        for memory in netlist.memories
        for part in cut(memory.name, memory.init[0])
    ]
    cells = []
    for cell in netlist.cells:
        reads = cut(cell.memory, cell.output).items() if cell.memory else ()
        cells += [replace(cell, memory=part, output=bits) for part, bits in reads] or [cell]
    return replace(netlist, memories=tuple(memories), cells=tuple(cells))


def _cut(name: str, bits: Bits, widths: Sequence[int] | None) -> dict[str, Bits]:
    if widths is None:
        return {name: bits}
    parts, low = {}, 0
    for place, width in enumerate(cycle(widths)):
        if low >= len(bits):
            break
        if width:
            parts[f"{name}.{place}"] = bits[low : low + width]
        low += width
    return parts
