"""A `Netlist` rebuilt as an Amaranth design.

Amaranth's simulator turns each module's statements into one Python function, and runs it again
whenever anything that it reads has changed. So a cell with one reader is folded into that reader's
expression, where a multiplexer skips the arm that it does not choose; and the signals that remain
are grouped into modules by their depth in the logic.
"""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from amaranth.hdl import Cat, Const, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import memory

from tapwright_sim.netlist import READ, Bits, Cell, Memory, Netlist, chunks, is_undefined
from tapwright_sim.operators import MODULAR, MULTIPLEXERS, REREADING, compute, resize
from tapwright_sim.pieces import Piece, Words, key_of

# Cells folded into one expression. Amaranth walks it by recursion, and Python limits nesting.
_DEEPEST = 12


class Imported(Elaboratable):  # type: ignore[misc]
    """The module in the domain `sync`, whose reset it ignores. `ports` holds a Signal for each.

    Storage that has no initial value starts at zero; with a `garbage_seed`, at random, so that
    a missing reset shows. `probes` keeps a Signal for each named wire, for waveforms.
    """

    def __init__(
        self, netlist: Netlist, *, garbage_seed: int | None = None, probes: bool = False
    ) -> None:
        self._netlist = netlist
        self._garbage_seed = garbage_seed
        self._probes = probes
        self.ports = {
            name: Signal(len(bits), name=name)
            for name, bits in (netlist.inputs | netlist.outputs).items()
        }

    def elaborate(self, platform: object) -> Module:
        wires = self._netlist.wires if self._probes else {}
        driven = [(self.ports[name], bits) for name, bits in self._netlist.outputs.items()]
        driven += [(Signal(len(bits), name=name), bits) for name, bits in wires.items()]
        return _Builder(self._netlist, self._garbage_seed).build(self.ports, driven)


@dataclass(frozen=True)
class _Term:
    """An expression, with what decides where it is evaluated."""

    value: Value
    # Cells nested in the expression.
    depth: int = 0
    # Combinational signals on the longest path into it.
    level: int = 0
    reads_inputs: bool = False


def _combine(value: Value, *parts: _Term, depth: int = 0) -> _Term:
    return _Term(
        value,
        depth + max(part.depth for part in parts),
        max(part.level for part in parts),
        any(part.reads_inputs for part in parts),
    )


class _Builder:
    def __init__(self, netlist: Netlist, garbage_seed: int | None) -> None:
        self._netlist = netlist
        self._garbage = None if garbage_seed is None else random.Random(garbage_seed)
        self._words = Words(
            [*netlist.inputs.values()]
            + [register.q for register in netlist.registers]
            + [cell.output for cell in netlist.cells]
        )
        self._terms: dict[int, _Term] = {}
        self._top = Module()
        self._groups: dict[tuple[int, bool], list[object]] = defaultdict(list)
        self._memories = {each.name: self._storage(each) for each in netlist.memories}
        self._offsets = {each.name: each.offset for each in netlist.memories}

    def build(self, ports: dict[str, Signal], driven: list[tuple[Signal, Bits]]) -> Module:
        netlist, top = self._netlist, self._top
        for name, bits in netlist.inputs.items():
            self._terms[key_of(bits)] = _Term(ports[name], reads_inputs=True)
        stored = []
        for register in netlist.registers:
            init = self._initial(register.init)
            signal = Signal(len(register.q), name=register.name, init=init, reset_less=True)
            self._terms[key_of(register.q)] = _Term(signal)
            stored.append((signal, register.d))

        reads = self._reads([bits for _, bits in stored + driven])
        readers = Counter(piece.source for bits in reads for piece in self._words.split(bits))
        for cell in netlist.cells:
            key, term = key_of(cell.output), self._cell(cell)
            shared = readers[key] > 1 or term.depth >= _DEEPEST
            self._terms[key] = self._settled(term, len(cell.output)) if shared else term

        top.d.sync += [signal.eq(self._low_bits(bits).value) for signal, bits in stored]
        top.d.comb += [signal.eq(self._low_bits(bits).value) for signal, bits in driven]
        for each in netlist.memories:
            self._connect_writes(each)
        for (level, reads_inputs), statements in self._groups.items():
            group = top.submodules[f"logic{level}{'_of_inputs' * reads_inputs}"] = Module()
            group.d.comb += statements
        return top

    def _reads(self, roots: list[Bits]) -> Iterator[Bits]:
        """Each list of bits, as often as an expression may mention it."""
        yield from roots
        for cell in self._netlist.cells:
            if cell.type in MULTIPLEXERS:
                yield cell.inputs["A"]
                yield from chunks(cell.inputs["B"], len(cell.output))
                yield from chunks(cell.inputs["S"], 1)
            else:
                yield from [*cell.inputs.values()] * (2 if cell.type in REREADING else 1)
        for each in self._netlist.memories:
            for port in each.writes:
                yield from (port.address, port.address, port.data, port.enable)

    def _initial(self, bits: Bits) -> int:
        known = sum(1 << index for index, bit in enumerate(bits) if bit == "1")
        if self._garbage is None or "x" not in bits:
            return known
        unknown = sum(1 << index for index, bit in enumerate(bits) if bit == "x")
        return known | unknown & self._garbage.getrandbits(len(bits))

    def _settled(self, term: _Term, width: int, signal: Signal | None = None) -> _Term:
        """The same value in a signal, evaluated once however often it is read."""
        if signal is None:
            if isinstance(term.value, Signal):
                return term
            signal = Signal(width, name=f"net{len(self._terms)}")
        self._groups[term.level + 1, term.reads_inputs].append(signal.eq(term.value))
        return _Term(signal, 0, term.level + 1, term.reads_inputs)

    def _cell(self, cell: Cell) -> _Term:
        if cell.type in MULTIPLEXERS:
            return self._multiplexer(cell)
        if cell.type == READ:
            return self._read(cell)
        operands = [
            self._low_bits(bits)
            if cell.type in MODULAR and len(bits) >= len(cell.output)
            else self._number(bits, signed=pin in cell.signed)
            for pin, bits in cell.inputs.items()
        ]
        return _combine(compute(cell, [term.value for term in operands]), *operands, depth=1)

    def _multiplexer(self, cell: Cell) -> _Term:
        width = len(cell.output)
        term = self._low_bits(cell.inputs["A"])
        for bit, arm in zip(cell.inputs["S"], chunks(cell.inputs["B"], width), strict=True):
            if term.depth >= _DEEPEST:
                term = self._settled(term, width)
            if not is_undefined(arm):
                select, chosen = self._number((bit,)), self._low_bits(arm)
                value = Mux(select.value, chosen.value, term.value)
                term = _combine(value, select, chosen, term, depth=1)
        return term

    def _number(self, bits: Bits, *, signed: bool = False) -> _Term:
        """An expression with the value of these bits, perhaps in fewer of them."""
        return self._join(self._words.split(bits), signed)

    def _low_bits(self, bits: Bits) -> _Term:
        """An expression that gives these bits when it is cut or extended to as many."""
        pieces = self._words.split(bits)
        return self._join(pieces, signed=pieces[-1].copies > 0)

    def _join(self, pieces: list[Piece], signed: bool) -> _Term:
        top = pieces[-1]
        if top.source is None and top.start == 0 and len(pieces) > 1:
            pieces, signed = pieces[:-1], False
        elif signed:
            top.copies = 0
        parts = [self._piece(piece) for piece in pieces]
        value = parts[0].value if len(parts) == 1 else Cat(part.value for part in parts)
        return _combine(value.as_signed() if signed else value, *parts)

    def _piece(self, piece: Piece) -> _Term:
        if piece.source is None:
            return _Term(Const(piece.start, piece.width))
        term = self._terms[piece.source]
        value = resize(term.value, piece.start + piece.width)
        if piece.start:
            value = value[piece.start :]
        if piece.copies:
            value = resize(value.as_signed(), piece.width + piece.copies)
        return _combine(value, term)

    def _storage(self, described: Memory) -> memory.Memory:
        words = [self._initial(word) for word in described.init]
        storage = memory.Memory(shape=len(described.init[0]), depth=len(words), init=words)
        self._top.submodules[f"{described.name}_memory"] = storage
        return storage

    def _index(self, name: str, address: Bits) -> _Term:
        term, offset = self._number(address), self._offsets[name]
        return _combine(resize(term.value - offset, len(address)), term) if offset else term

    def _read(self, cell: Cell) -> _Term:
        assert cell.memory is not None
        port = self._memories[cell.memory].read_port(domain="comb")
        index = self._settled(self._index(cell.memory, cell.inputs["A"]), 0, port.addr)
        return _Term(port.data, 0, index.level + 1, index.reads_inputs)

    def _connect_writes(self, described: Memory) -> None:
        storage = self._memories[described.name]
        later: list[memory.WritePort] = []
        whole_words = all(len(set(write.enable)) == 1 for write in described.writes)
        for write in reversed(described.writes):
            port = storage.write_port(granularity=None if whole_words else 1)
            index = self._index(described.name, write.address)
            enable = self._number(write.enable[: len(port.en)])
            value = enable.value
            if 1 << len(index.value) > storage.depth:
                value = Mux(index.value < storage.depth, value, 0)
            # Amaranth leaves it open which of two writes to one word wins.
            for other in later:
                value = value & ~Mux(other.addr == port.addr, other.en, 0)
            later.append(port)
            self._settled(index, 0, port.addr)
            self._settled(self._low_bits(write.data), 0, port.data)
            self._settled(_combine(value, enable, index), 0, port.en)
