"""The signals inside a module that are compared with the reference's sums and states."""

from collections.abc import Mapping, Sequence

from tapwright.model.check import Case
from tapwright.model.filter import Filter
from tapwright.verify.hdl.traffic import Traffic
from tapwright.verify.internals import Held, SumSearch, describe_compared, first_missing_state
from tapwright_sim.cones import Cones
from tapwright_sim.netlist import Bit, Bits, Netlist

# Every architecture rounds in emit/rtl/cast.py, into a signal that has this in its name.
_ROUNDED = "rounded"


class Probes:
    """`signals` are what a simulation is to record."""

    def __init__(self, netlist: Netlist, filter: Filter, cases: Sequence[Case]) -> None:
        known = [case.internals for case in cases if case.internals]
        self._source = f"{filter.name}.v"
        self._search = SumSearch(cases, filter.fixed.rounding)
        self._sums = _sums(netlist) if known else {}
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


def _sums(netlist: Netlist) -> dict[str, Bits]:
    """The named signal that each rounding reads, up to the highest bit that it reads.

    There are none unless each rounding reads exactly one word, since only then is that a sum.
    """
    named = netlist.wires | {register.name: register.q for register in netlist.registers}
    values = named | {register.name: register.d for register in netlist.registers}
    words = {name: bits for name, bits in named.items() if len(bits) > 1}
    roundings = [name for name in words if _ROUNDED in name]
    # Of the names for a net, that of the widest word counts.
    others = sorted(words.keys() - roundings, key=lambda name: (len(set(words[name])), name))
    owners: dict[Bit, str] = {
        bit: name for name in others for bit in words[name] if isinstance(bit, int)
    }
    cones, sums = Cones(netlist), {}
    for name in roundings:
        # A register that waits reads itself, and a later stage may only copy it.
        read = cones.sources(values[name], owners, selects=False) & owners.keys()
        if values[name] is not named[name]:
            read -= set(named[name])
        sources = {owners[bit] for bit in read}
        if len(sources) != 1:
            return {}
        source = sources.pop()
        sums[source] = words[source][: 1 + max(map(words[source].index, read))]
    return sums


def _stores(netlist: Netlist) -> dict[str, Bits]:
    """What is written to each memory."""
    return {
        f"{memory.name}, write port {index}": port.data
        for memory in netlist.memories
        for index, port in enumerate(memory.writes)
    }
