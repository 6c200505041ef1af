"""`channels = "parallel"`: a frame in each transfer, on copies of a core or on a shared one."""

from dataclasses import replace
from math import ceil

from tapwright.base.errors import CheckError
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.stages.stage import INPUT_PORTS, OUTPUT_PORTS, Stage, Wires
from tapwright.model.filter import Filter
from tapwright.model.rtl.control import Control
from tapwright.model.rtl.expressions import concatenate, mux
from tapwright.model.rtl.statements import assign


def copy_core(filter: Filter, core: Core, copies: int) -> Core:
    """Each copy takes an equal share of the channels."""
    m, share = Stage(filter, core), filter.channels // copies
    outputs = [port.name for port in core.module.ports if not port.is_input]
    m.comment("The copies move in step, so the first one's handshake speaks for all.")
    instances = []
    for index in range(copies):
        first = index * share
        title = f"Channels {first} to {first + share - 1}" if share > 1 else f"Channel {first}"
        instances.append(
            (f"ch{first}", m.wires_for(f"ch{first}", ["s_axis_tdata", *outputs]), title)
        )
    for index, (_, wires, _) in enumerate(instances):
        lane = wires["s_axis_tdata"]
        m.drive(lane, m["s_axis_tdata"].field(index * lane.bits, lane.bits))
    for port in outputs:
        parts = [wires[port] for _, wires, _ in reversed(instances)]
        m.drive(m[port], concatenate(*parts) if port == "m_axis_tdata" else parts[-1])
    for instance in instances:
        m.instantiate(*instance)
    each = "channel" if share == 1 else f"group of {share} channels"
    about = (
        f"Each {each} has a copy of the core, whose names begin with ch0_, ch{share}_ and so on."
    )
    return replace(m.finish(about), summary=f"{copies} copies, each with {core.summary}")


def share_core(filter: Filter, core: Core) -> Core:
    """The core interleaves the channels. Neither end of a frame waits in a register."""
    m, channels = Stage(filter, core), filter.channels
    wires = m.wires_for("shared", INPUT_PORTS + OUTPUT_PORTS)
    _split(m, wires)
    m.instantiate("shared", wires, "The shared core")
    _join(m, wires)
    framed = m.finish(f"The {channels} channels of a frame take turns in one core.")
    cycles = channels * core.cycles_per_sample
    return replace(framed, cycles_per_sample=cycles, latency=_first_latency(m, ceil(cycles)))


def _first_latency(m: Stage, pace: int) -> int:
    """How long the channels' turns take is up to the core's schedule, so run the handshake."""
    control = Control(m, [m.in_ready, m.out_valid])
    control.set(rst=1, m_axis_tready=1)
    control.tick()
    control.set(rst=0)
    accepted: list[int] = []
    newest, channels = m.filter.rate.source(0)[0], m.filter.channels
    clearing = channels * m.filter.fixed.products_per_sample
    for clock in range(4 * ((newest + 1) * pace + channels * m.core.latency + clearing)):
        offers = not accepted or clock >= accepted[-1] + pace
        control.set(s_axis_tvalid=offers)
        if offers and control[m.in_ready]:
            accepted.append(clock)
        if control[m.out_valid]:
            return clock - accepted[newest]
        control.tick()
    raise CheckError(
        "the shared core gives no output; this is a bug in Tapwright, please report it"
    )


def _split(m: Stage, core: Wires) -> None:
    frame, sample = m["s_axis_tdata"], core["s_axis_tdata"]
    m.heading("Split each frame")
    m.comment("Channel 0 goes straight in, and the others wait their turns.")
    waiting = m.register("split_waiting", frame.bits - sample.bits)
    busy = m.register("split_busy")
    taken = m.wire("split_taken", core["s_axis_tvalid"] & core["s_axis_tready"])
    counter = m.count_channels("split_channel", m.filter.channels, taken)
    m.drive(m.in_ready, core["s_axis_tready"] & ~busy)
    m.drive(core["s_axis_tvalid"], m.in_valid | busy)
    m.drive(sample, mux(busy, waiting.resize(sample.bits), frame.resize(sample.bits)))
    rest = [each.field(sample.bits, waiting.bits) for each in (waiting, frame)]
    if m.filter.channels == 2:
        m.load([assign(waiting, rest[1])], enable=~busy)
    else:
        m.load([assign(waiting, mux(busy, *rest))], enable=core["s_axis_tready"])
    m.load([assign(busy, ~counter.is_last)], enable=taken, resets=[0])


def _join(m: Stage, core: Wires) -> None:
    frame, sample = m["m_axis_tdata"], core["m_axis_tdata"]
    m.heading("Join each frame")
    m.comment("The last channel goes straight out, beside those that have waited for it.")
    waiting = m.register("join_waiting", frame.bits - sample.bits)
    taken = m.wire("join_taken", core["m_axis_tvalid"] & core["m_axis_tready"])
    counter = m.count_channels("join_channel", m.filter.channels, taken)
    m.drive(core["m_axis_tready"], m.out_ready | ~counter.is_last)
    m.drive(m.out_valid, core["m_axis_tvalid"] & counter.is_last)
    joined = m.wire("join_frame", concatenate(sample, waiting))
    m.drive(frame, joined)
    m.load([assign(waiting, joined.field(sample.bits, waiting.bits))], enable=taken)
