"""Holds an edited module to the one that its manifest describes, register by register.

This needs no knowledge of what the module computes, and it names the signal that an edit broke.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from tapwright.base.interval import Interval
from tapwright.verify.proof.circuit import Circuit
from tapwright.verify.proof.solver import SmtSolver
from tapwright.verify.proof.terms import BitTerm, Terms, Unproved, centred, cone
from tapwright_sim.netlist import Netlist

_MOST_VALUES = 12


@dataclass(frozen=True)
class Difference:
    # The register, memory or port that it reaches first.
    storage: str
    description: str


class EditSearch:
    """`ranges` are those of the described module's signals. A fault is shown within them."""

    def __init__(
        self, edited: Netlist, described: Netlist, ranges: Mapping[str, Interval], solver: SmtSolver
    ) -> None:
        self._terms, self._ranges, self._solver = Terms(), ranges, solver
        edited = _with_names_of(described, edited)
        widths, found = _storage(described), _storage(edited)
        for name, bits in found.items():
            if bits > widths.get(name, 0):
                raise Unproved(f"{name} is new, or wider than it was built")
        self._right = Circuit(described, self._terms)
        self._found = Circuit(edited, self._terms, widths=widths)
        self._right_names = _named(self._right)
        self._found_names = _named(self._found)

    def fault(self) -> Difference | None:
        """A signal that differs, with values. None if all are proved equal; else `Unproved`."""
        terms, doubt = self._terms, None
        for name, memory in self._found.memories.items():
            right = self._right.memories[name]
            if len(memory.words) < len(right.words):
                return Difference(
                    name, f"{name} has {len(memory.words)} words of {len(right.words)}"
                )
            if len(memory.writes) != len(right.writes):
                raise Unproved(f"{name} has other write ports")
            for address, (word, due) in enumerate(zip(memory.words, right.words, strict=False)):
                if word != due and due is not None:
                    return Difference(
                        name, f"{name}[{address}] holds {word}, and should hold {due}"
                    )
        for name, label, found, right_term, when in self._pairs():
            found = terms.resize(found, right_term.width, signed=True)
            if found is right_term:
                continue
            differs = terms.both(when, terms.differ(found, right_term))
            try:
                if fault := self._example(differs, name, label, found, right_term):
                    return Difference(name, fault)
                if self._solver.is_possible(differs):
                    doubt = f"{label} differs, though only for values that should not occur"
            except Unproved as error:
                doubt = f"{label} was changed, and {error}"
        if doubt:
            raise Unproved(doubt)
        return None

    def _pairs(self) -> Iterator[tuple[str, str, BitTerm, BitTerm, BitTerm]]:
        """A signal, what to call it, its two terms, and when they must agree."""
        always = self._terms.const(1, 1)
        for name, term in self._found.next.items():
            yield name, f"the next value of {name}", term, self._right.next[name], always
        for name, term in self._found.outputs.items():
            yield name, name, term, self._right.outputs[name], always
        for name, memory in self._found.memories.items():
            for found, right in zip(memory.writes, self._right.memories[name].writes, strict=True):
                when = right.enable
                yield name, f"the write enable of {name}", found.enable, when, always
                address = self._terms.resize(found.address, right.address.width, signed=False)
                yield name, f"the write address of {name}", address, right.address, when
                yield name, f"the word written to {name}", found.data, right.data, when

    def _example(
        self, differs: BitTerm, name: str, label: str, found: BitTerm, right: BitTerm
    ) -> str | None:
        terms, inside = self._terms, set(cone([differs]))
        limits = [
            terms.within(term, self._ranges[each])
            for each, term in self._right_names.items()
            if term in inside and each in self._ranges
        ]
        # To reset a register that needs no reset is no fault.
        if (rst := self._right.inputs["rst"]) not in cone([right]):
            limits.append(terms.apply("not", rst))
        # Wires on the way come first, so that the signal named is the one that was edited.
        suspects = [
            (each, each, terms.resize(term, due.width, signed=True), due)
            for each, term in sorted(self._found_names.items(), key=lambda item: item[1].index)
            if term in inside and (due := self._right_names.get(each)) and due is not term
        ]
        suspects.append((name, label, found, right))
        named = {term: each for each, term in self._right_names.items() if term.op != "const"}
        shown = list(dict.fromkeys(term for each in suspects for term in each[2:]))
        shown += [term for term in cone(shown) if term in named]
        numbers = self._solver.example(terms.both(differs, *limits), shown)
        if numbers is None:
            return None
        values = dict(zip(shown, numbers, strict=True))
        name, label, found, right = next(s for s in suspects if values[s[2]] != values[s[3]])
        operands = [
            f"{named[term]} = {self._show(named[term], term, values[term])}"
            for term in _operands([right, found], named)[:_MOST_VALUES]
        ]
        return (
            f"{label} is {self._show(name, right, values[found])}, and should be "
            f"{self._show(name, right, values[right])}"
            + (f", when {', '.join(operands)}" if operands else "")
        )

    def _show(self, name: str, term: BitTerm, bits: int) -> str:
        if name in self._ranges:
            return str(centred(bits, term.width) if self._ranges[name].low < 0 else bits)
        return str(bits) if term.width == 1 else f"{term.width}'h{bits:x}"


def _storage(netlist: Netlist) -> dict[str, int]:
    widths = {register.name: len(register.q) for register in netlist.registers}
    return widths | {memory.name: len(memory.init[0]) for memory in netlist.memories}


def _with_names_of(described: Netlist, edited: Netlist) -> Netlist:
    """A register that drives a wire directly may go by either name, so use the described one."""
    aliases = {register.q: register.name for register in described.registers}
    names = {name: aliases[bits] for name, bits in described.wires.items() if bits in aliases}
    names |= {name: name for name in aliases.values()}
    named = [*edited.wires.items(), *((each.name, each.q) for each in edited.registers)]
    chosen = {bits: names[name] for name, bits in named if name in names}
    registers = (replace(each, name=chosen.get(each.q, each.name)) for each in edited.registers)
    return replace(edited, registers=tuple(registers))


def _named(circuit: Circuit) -> dict[str, BitTerm]:
    return circuit.wires | circuit.inputs | circuit.present


def _operands(roots: list[BitTerm], named: Mapping[BitTerm, str]) -> list[BitTerm]:
    """The nearest named signals that these terms read."""
    seen = {arg: None for root in roots for arg in root.args or (root,)}
    waiting = list(seen)
    while waiting:
        term = waiting.pop()
        fresh = [] if term in named else [arg for arg in term.args if arg not in seen]
        seen |= dict.fromkeys(fresh)
        waiting += fresh
    return [term for term in seen if term in named]
