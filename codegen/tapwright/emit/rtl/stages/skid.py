"""`registered_ready`: a skid buffer after the core, and a register on its reset.

Those are the only ways from a core's input ports to its output ports. The input needs no buffer, so
the latency stays as it is, and so does the order of samples and reloaded taps.
"""

from dataclasses import replace

from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.stages.stage import Stage
from tapwright.model.filter import Filter
from tapwright.model.rtl.expressions import mux
from tapwright.model.rtl.statements import assign


def register_ready(filter: Filter, core: Core) -> Core:
    m = Stage(filter, core)
    stream = [port.name for port in m.ports if port.name.startswith("m_axis_")]
    payload = [port for port in stream if port not in ("m_axis_tvalid", "m_axis_tready")]
    wires = m.wires_for("filter", ["rst", *stream])
    m.clocked(assign(wires["rst"], m.rst))
    m.instantiate("filter", wires, "The filter")

    m.heading("Skid buffer")
    m.comment("It catches an output that is not taken, so the filter can stop one clock later.")
    full = m.register("skid_full")
    held = {port: replace(m[port], name=port.replace("m_axis", "skid")) for port in payload}
    for each in held.values():
        m.declare(each)
    m.gap()
    m.drive(wires["m_axis_tready"], ~full)
    m.drive(m.out_valid, full | wires["m_axis_tvalid"])
    for port in payload:
        m.drive(m[port], mux(full, held[port], wires[port]))
    m.clocked(assign(full, m.out_valid & ~m.out_ready & ~m.rst))
    m.load([assign(held[port], wires[port]) for port in payload], enable=~full)
    return m.finish(
        "No path of logic alone joins an input port to an output port. So s_axis_tready and "
        "m_axis_tvalid follow rst one clock late."
    )
