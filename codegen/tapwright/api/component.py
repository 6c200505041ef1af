"""A built filter as a component of an Amaranth design."""

import os
import re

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
    `weight`. The filter is cleared at power-up and whenever its domain is reset.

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
            "input": In(stream.Signature(_payload(interface.input))),
            "output": Out(stream.Signature(_payload(interface.output))),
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
        m.d.comb += [
            ports["rst"].eq(clearing),
            ports["s_axis_tvalid"].eq(self.input.valid),
            self.input.ready.eq(ports["s_axis_tready"]),
            ports["m_axis_tready"].eq(self.output.ready),
            self.output.valid.eq(ports["m_axis_tvalid"]),
        ]
        interface = self._interface
        for code, field in _fields(self.input.payload, ports["s_axis_tdata"], interface.input):
            m.d.comb += field.eq(code)
        for code, field in _fields(self.output.payload, ports["m_axis_tdata"], interface.output):
            m.d.comb += code.eq(field)
        for port in _side_ports(interface):
            inner, outer = ports[port.name], getattr(self, port.name)
            m.d.comb += inner.eq(outer) if port.is_input else outer.eq(inner)
        return m


def _side_ports(interface: Interface) -> list[Port]:
    """Those that neither the clock domain nor the two streams stand for. They keep their names."""
    taken = r"clk|rst|[sm]_axis_t(data|valid|ready)"
    return [port for port in interface.ports if not re.fullmatch(taken, port.name)]


def _payload(word: Word) -> Shape | data.StructLayout:
    code = Shape(word.format.bits, word.format.signed)
    return data.StructLayout(dict.fromkeys(word.fields, code)) if len(word.fields) > 1 else code


def _fields(payload: Value, tdata: Value, word: Word) -> list[tuple[Value, Value]]:
    """Each code in a payload, beside its place in the padded word."""
    codes, fmt = Value.cast(payload), word.format
    return [
        (codes.word_select(index, fmt.bits), tdata.bit_select(index * fmt.padded_bits, fmt.bits))
        for index in range(len(word.fields))
    ]
