"""The signals inside a module that are compared with the reference's sums and states."""

import re
from collections.abc import Mapping, Sequence

from tapwright.model.check import Case
from tapwright.model.filter import Filter
from tapwright.verify.hdl.traffic import Traffic
from tapwright.verify.internals import Held, SumSearch, describe_compared, first_missing_state
from tapwright_sim.cones import Cones
from tapwright_sim.netlist import Bits, Netlist

# Every architecture rounds in emit/rtl/cast.py, into a signal whose name ends so.
_ROUNDING = re.compile(r"(?m)^[^/\n]*?\b(\w*rounded)\s*<?=(?!=)([^;]*);")
_NAME = re.compile(r"(?<!['\w])[A-Za-z_]\w*")


class Probes:
    """`signals` are what a simulation is to record. `netlist` is that of the Verilog `text`."""

    def __init__(self, netlist: Netlist, text: str, filter: Filter, cases: Sequence[Case]) -> None:
        known = [case.internals for case in cases if case.internals]
        self._source = f"{filter.name}.v"
        self._search = SumSearch(cases, filter.fixed.rounding)
        self._sums = _sums(netlist, text) if known else {}
        self._stores = _stores(netlist) if any(each.states for each in known) else {}
        self.signals = self._sums | self._stores

    def describe(self) -> str:
        return describe_compared(sums=bool(self._sums), states=bool(self._stores))

    def first_difference(self, traffic: Traffic, recorded: Mapping[str, set[int]]) -> str | None:
        """`recorded` has the values that each signal took during `traffic`."""

        def held(signals: Mapping[str, Bits]) -> list[Held]:
            return [Held(len(bits), frozenset(recorded[name])) for name, bits in signals.items()]

        case, found = traffic.case, None
        if self._sums:
            source = f"{self._source} ({', '.join(self._sums)})"
            outputs = len(traffic.outputs["m_axis_tdata"]) * traffic.interface.output.lanes
            found = self._search.first_missing(case, held(self._sums), source, outputs)
        if self._stores and not found:
            samples = range(traffic.input_count)
            found = first_missing_state(case, held(self._stores), self._source, samples)
        return found


def _sums(netlist: Netlist, text: str) -> dict[str, Bits]:
    """The signal that each rounding reads, up to the highest bit that it reads.

    There are none unless each rounding reads exactly one word, since only then is that a sum. The
    text says which, because in the netlist a word has the names of all its copies too.
    """
    named = netlist.wires | {register.name: register.q for register in netlist.registers}
    words = {name: bits for name, bits in named.items() if len(bits) > 1}
    loads = {q: d for each in netlist.registers for q, d in zip(each.q, each.d, strict=True)}
    cones, sums = Cones(netlist), {}
    for name, expression in _ROUNDING.findall(text):
        sources = words.keys() & _NAME.findall(expression)
        if name not in named or len(sources) != 1:
            return {}
        bits = words[source := sources.pop()]
        value = tuple(bit if bit in bits else loads.get(bit, bit) for bit in named[name])
        if not (read := cones.sources(value, set(bits), selects=False).intersection(bits)):
            return {}
        sums[source] = bits[: 1 + max(map(bits.index, read))]
    return sums


def _stores(netlist: Netlist) -> dict[str, Bits]:
    """What is written to each memory."""
    return {
        f"{memory.name}, write port {index}": port.data
        for memory in netlist.memories
        for index, port in enumerate(memory.writes)
    }
