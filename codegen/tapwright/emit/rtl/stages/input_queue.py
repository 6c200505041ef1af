"""A queue that lets an interpolator's interleaved channels arrive at an even pace.

Outputs leave in whole frames, so a full-rate core takes a frame in a burst, and then no input
while it gives that frame's further outputs.
"""

from dataclasses import replace

from tapwright.emit.rtl.delay_lines import counter, following
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.stages.stage import INPUT_PORTS, Stage
from tapwright.model.filter import Filter
from tapwright.model.rtl.expressions import Memory, mux
from tapwright.model.rtl.statements import assign, when


def evenly_paced(filter: Filter, core: Core) -> Core:
    """A core that reloads gets no queue, since new taps would overtake the samples in it."""
    depth = filter.channels
    if depth == 1 or core.cycles_per_sample == 1 or filter.interface.reload:
        return core
    m = Stage(filter, core)
    m.heading("Input queue")
    wires = m.wires_for("queued", INPUT_PORTS)
    data, valid, ready = (wires[port] for port in INPUT_PORTS)
    queue = m.memory(Memory("input_queue", data.bits, depth))
    head, tail = (counter(m, f"input_{end}", depth) for end in ("head", "tail"))
    level = counter(m, "input_level", depth + 1)
    m.drive(m.in_ready, level.differs(depth) & ~m.rst)
    m.drive(valid, level.differs(0))
    m.drive(data, queue[head])
    push, pop = m.wire("input_push", m.in_valid & m.in_ready), m.wire("input_pop", valid & ready)
    m.clocked(
        when(push, assign(queue[tail], m["s_axis_tdata"]), assign(tail, following(tail, depth))),
        when(pop, assign(head, following(head, depth))),
        when(push ^ pop, assign(level, mux(pop, level - 1, level + 1))),
        when(m.rst, (assign(each, 0) for each in (head, tail, level))),
    )
    m.instantiate("queued", wires, "The filter")
    about = "Up to a frame of samples waits in a queue, so that they may arrive at an even pace."
    return replace(m.finish(about, clocks=1), backlog=core.backlog + depth)
