"""A built filter as a component of an Amaranth design."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

from amaranth.hdl import Module, Shape, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from tapwright.base.errors import InputError
from tapwright.model.interface import Interface, Port, Word
from tapwright.model.spec import Language
from tapwright.store.manifest import load_stored
from tapwright.verify.hdl.load import load_module
from tapwright_sim.design import Imported
from tapwright_sim.netlist import Netlist

# A port that is left unconnected is low, but for these.
_INITIAL = {"adapt": 1}


def component(folder: str | os.PathLike[str]) -> wiring.Component:
    """The Verilog in a built folder, in the domain `sync`, with streams `input` and `output`.

    Their payloads are codes, with no padding. An adaptive filter's are structures, with `x` and `d`
    going in and `y` and `e` coming out; it also has `adapt` (initially high), `weight_index` and
    `weight`. Parallel channels make an array of codes. With `tlast` or `tuser_bits`, a payload is a
    structure of `data`, `last` and `user`. A reloadable filter has a third stream, `reload`. The
    filter is cleared at power-up and whenever its domain is reset.

    Args:
        folder: A build's folder, or its manifest. `NAME.v` is read as it is on disk.

    Returns:
        The component, to be added as a submodule.

    Raises:
        InputError: `folder` holds no build, or one whose `languages` leave out Verilog.
        CheckError: `NAME.v` is missing, has other ports, or cannot be modelled.
        MissingToolError: Yosys, which reads the Verilog, cannot be run.
    """
    stored = load_stored(folder)
    filter = stored.filter
    if Language.VERILOG not in filter.languages:
        raise InputError(
            f'folder: {folder} was built without Verilog; add "verilog" to the spec\'s languages'
        )
    return _FilterComponent(filter.interface, load_module(stored.folder, filter))


class _FilterComponent(wiring.Component):  # type: ignore[misc]
    def __init__(self, interface: Interface, netlist: Netlist) -> None:
        self._interface = interface
        self._netlist = netlist
        members = {
            each.name: (In if each.is_input else Out)(stream.Signature(each.layout))
            for each in _streams(interface)
        }
        for port in _side_ports(interface):
            flow = In if port.is_input else Out
            members[port.name] = flow(Shape(port.width, port.signed), init=_INITIAL.get(port.name))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules[self._netlist.name] = core = Imported(self._netlist)
        ports = core.ports

        # The module needs a clock of rst after power-up, which Amaranth does not give.
        clearing = Signal(init=1)
        m.d.sync += clearing.eq(0)
        m.d.comb += ports["rst"].eq(clearing)
        for each in _streams(self._interface):
            outer = getattr(self, each.name)
            valid, ready = ports[f"{each.prefix}_tvalid"], ports[f"{each.prefix}_tready"]
            # Registered ports have not yet heard of rst in its first clock.
            if each.is_input:
                m.d.comb += [valid.eq(outer.valid), outer.ready.eq(ready & ~clearing)]
            else:
                m.d.comb += [ready.eq(outer.ready), outer.valid.eq(valid & ~clearing)]
            for part, bits in each.parts(outer.payload, ports):
                m.d.comb += bits.eq(part) if each.is_input else part.eq(bits)
        for port in _side_ports(self._interface):
            inner, outer = ports[port.name], getattr(self, port.name)
            m.d.comb += inner.eq(outer) if port.is_input else outer.eq(inner)
        return m


@dataclass(frozen=True)
class _Stream:
    """A stream of the component, and the module's ports whose names start with `prefix`."""

    name: str
    prefix: str
    word: Word
    # The widths of "last" and "user", where it has them.
    sides: dict[str, int]

    @property
    def is_input(self) -> bool:
        return self.prefix.startswith("s_")

    @property
    def layout(self) -> Shape | data.Layout:
        word = self.word
        shape = Shape(word.format.bits, word.format.signed)
        if len(word.fields) > 1:
            shape = data.StructLayout(dict.fromkeys(word.fields, shape))
        if word.lanes > 1:
            shape = data.ArrayLayout(shape, word.lanes)
        return data.StructLayout({"data": shape, **self.sides}) if self.sides else shape

    def parts(self, payload: Value, ports: Mapping[str, Signal]) -> list[tuple[Value, Value]]:
        """Each code and side signal in a payload, beside its place in the module's ports."""
        codes, tdata, fmt = Value.cast(payload), ports[f"{self.prefix}_tdata"], self.word.format
        return [
            *(
                (codes.word_select(n, fmt.bits), tdata.bit_select(n * fmt.padded_bits, fmt.bits))
                for n in range(self.word.lanes * len(self.word.fields))
            ),
            *((payload[side], ports[f"{self.prefix}_t{side}"]) for side in self.sides),
        ]


def _streams(interface: Interface) -> list[_Stream]:
    widths = {"last": int(interface.tlast), "user": interface.tuser_bits}
    sides = {side: bits for side, bits in widths.items() if bits}
    streams = [
        _Stream("input", "s_axis", interface.input, sides),
        _Stream("output", "m_axis", interface.output, sides),
    ]
    if interface.reload:
        streams.append(_Stream("reload", "s_axis_reload", interface.reload.word, {}))
    return streams


def _side_ports(interface: Interface) -> list[Port]:
    """Those that neither the clock domain nor a stream stands for. They keep their names."""
    return [p for p in interface.ports if p.name not in ("clk", "rst") and "_axis_" not in p.name]
