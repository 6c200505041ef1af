"""`tlast` and `tuser` wait in a queue beside the core, until their samples come out."""

from math import ceil

from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.stages.stage import Stage
from tapwright.model.filter import Filter
from tapwright.model.interface import Interface
from tapwright.model.rtl.expressions import Expr, Memory, Signal, all_of, concatenate, mux
from tapwright.model.rtl.statements import assign, when


def add_side_signals(filter: Filter, core: Core) -> Core:
    m, interface = Stage(filter, core), filter.interface
    rate, channels = interface.rate, interface.interleaved
    names = ["tuser"] * bool(interface.tuser_bits) + ["tlast"] * interface.tlast
    wires = m.wires_for("data", ["s_axis_tvalid", "s_axis_tready"])
    m.instantiate("data", wires, "The data")

    m.heading("Side signals")
    bits = max((_entries(interface, core) + core.backlog - 1).bit_length(), 1)
    m.comment("The queue is long enough for full rate. If back-pressure fills it, the input waits.")
    queue = m.memory(Memory("side_queue", interface.tuser_bits + interface.tlast, 1 << bits))
    head, tail = m.register("side_head", bits), m.register("side_tail", bits)
    level = m.register("side_level", bits + 1)
    full = m.wire("side_full", level.bit(bits))
    m.drive(wires["s_axis_tvalid"], m.in_valid & ~full)
    m.drive(m.in_ready, wires["s_axis_tready"] & ~full)
    accepted = m.wire("side_accepted", m.in_valid & m.in_ready)
    delivered = m.wire("side_delivered", m.out_valid & m.out_ready)
    m.gap()

    entry: dict[str, Expr] = {name: m[f"s_axis_{name}"] for name in names}
    gives = is_final = None
    onward = head + 1
    if rate.up < rate.down:
        m.comment("Only an input that gives an output joins the queue.")
        frame_ends = _frame_ends(m, channels, accepted)
        gives = _phase(
            m, "side_gives", rate.phase, rate.up, rate.down, all_of(accepted, frame_ends)
        )
        if interface.tlast:
            entry["tlast"] = _carried_last(m, channels, gives, accepted)
    elif rate.up > rate.down:
        m.comment("An entry stays until the final output that its input gives.")
        frame_ends = _frame_ends(m, channels, delivered)
        start, step = rate.up - 1 - rate.phase, all_of(delivered, frame_ends)
        is_final = _phase(m, "side_final", start, rate.down, rate.up, step)
        onward = mux(all_of(frame_ends, ~is_final), head - (channels - 1), onward)

    push = m.wire("side_push", all_of(accepted, gives))
    pop = m.wire("side_pop", all_of(delivered, is_final))
    m.clocked(
        when(push, assign(queue[tail], concatenate(*entry.values())), assign(tail, tail + 1)),
        when(delivered, assign(head, onward)),
        when(push ^ pop, assign(level, mux(pop, level - 1, level + 1))),
        when(m.rst, (assign(each, 0) for each in (head, tail, level))),
    )
    oldest = m.wire("side_oldest", queue[head])
    if interface.tuser_bits:
        m.drive(m["m_axis_tuser"], oldest.field(int(interface.tlast), interface.tuser_bits))
    if interface.tlast:
        m.drive(m["m_axis_tlast"], all_of(oldest.bit(0), is_final))
    return m.finish(_about(interface, names))


def _entries(interface: Interface, core: Core) -> int:
    """The most that the queue holds at full rate, with the one that is being added."""
    rate, channels = interface.rate, interface.interleaved
    if not rate.changes:
        return core.latency // core.cycles_per_sample + 1
    frame_clocks = core.cycles_per_sample * channels * max(rate.down // rate.up, 1)
    return (ceil(core.latency / frame_clocks) + 1) * channels


def _frame_ends(m: Stage, channels: int, transfer: Expr) -> Signal | None:
    """None where every transfer ends one."""
    return m.count_channels("side_channel", channels, transfer).is_last if channels > 1 else None


def _phase(m: Stage, name: str, start: int, step: int, modulus: int, enable: Expr) -> Signal:
    """Count down by `step`, modulo `modulus`. Returns a wire that is high where it will wrap."""
    phase = m.register("side_phase", (modulus - 1).bit_length())
    wraps = m.wire(name, phase < step if step > 1 else phase.equals(0))
    after = mux(wraps, phase + (modulus - step) if step > 1 else modulus - 1, phase - step)
    m.load([assign(phase, after)], enable=enable, resets=[start])
    return wraps


def _carried_last(m: Stage, channels: int, gives: Signal, accepted: Signal) -> Signal:
    m.comment("Bit k is a tlast that waits for an output, in the channel that comes k inputs on.")
    owed = m.register("side_owed", channels)
    last = m.wire("side_last", m["s_axis_tlast"] | owed.bit(0))
    rotated = concatenate(last & ~gives, owed.field(1, channels - 1) if channels > 1 else None)
    m.load([assign(owed, rotated)], enable=accepted, resets=[0])
    return last


def _about(interface: Interface, names: list[str]) -> str:
    if not interface.rate.changes:
        return f"An output has the {' and '.join(names)} of its input."
    rules = {
        "tuser": "An output has the tuser of the newest input in it.",
        "tlast": "A tlast goes on the last output that its input gives, or else on the next output "
        "of its channel.",
    }
    return " ".join(rules[name] for name in names)
