"""A built filter as a component of an Amaranth design."""

import os
from pathlib import Path

from amaranth.hdl import Module, Shape, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from tapwright.base.formats import Format
from tapwright.model.fixed import FixedAdaptive, FixedFilter
from tapwright.store.manifest import load_filter
from tapwright.verify.hdl import ports as hdl_ports
from tapwright.verify.hdl.load import load_module
from tapwright_sim.design import Imported
from tapwright_sim.netlist import Netlist


def component(folder: str | os.PathLike[str]) -> wiring.Component:
    """The Verilog in a built folder, in the domain `sync`, with streams `input` and `output`.

    Their payloads are codes, with no padding. An adaptive filter's are structures, with `x` and `d`
    going in and `y` and `e` coming out; it also has `adapt` (initially high), `weight_index` and
    `weight`. The filter is cleared at power-up and whenever its domain is reset.
    """
    filter = load_filter(Path(folder))
    return _FilterComponent(filter.fixed, load_module(Path(folder), filter))


class _FilterComponent(wiring.Component):  # type: ignore[misc]
    def __init__(self, fixed: FixedFilter, netlist: Netlist) -> None:
        self._fixed = fixed
        self._netlist = netlist
        source, result = _shape(fixed.input), _shape(fixed.output)
        members = {}
        if isinstance(fixed, FixedAdaptive):
            source = data.StructLayout({"x": source, "d": source})
            result = data.StructLayout({"y": result, "e": result})
            members = {
                "adapt": In(1, init=1),
                "weight_index": In(hdl_ports.input_ports(fixed)["weight_index"]),
                "weight": Out(_shape(fixed.coefficients)),
            }
        streams = {"input": In(stream.Signature(source)), "output": Out(stream.Signature(result))}
        super().__init__(streams | members)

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
        for code, field in _fields(self.input.payload, ports["s_axis_tdata"], self._fixed.input):
            m.d.comb += field.eq(code)
        for code, field in _fields(self.output.payload, ports["m_axis_tdata"], self._fixed.output):
            m.d.comb += code.eq(field)
        if isinstance(self._fixed, FixedAdaptive):
            m.d.comb += [
                ports["adapt"].eq(self.adapt),
                ports["weight_index"].eq(self.weight_index),
                self.weight.eq(ports["weight"]),
            ]
        return m


def _shape(fmt: Format) -> Shape:
    return Shape(fmt.bits, fmt.signed)


def _fields(payload: Value, tdata: Value, fmt: Format) -> list[tuple[Value, Value]]:
    """Each code in a payload, beside its place in the padded word."""
    codes = Value.cast(payload)
    return [
        (codes.word_select(index, fmt.bits), tdata.bit_select(index * fmt.padded_bits, fmt.bits))
        for index in range(len(codes) // fmt.bits)
    ]
