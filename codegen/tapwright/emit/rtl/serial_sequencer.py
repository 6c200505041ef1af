"""The control of a serial FIR: its steps, the addresses of its rings, and its pipeline's flags."""

from dataclasses import dataclass, replace

from tapwright.datapath.serial import Schedule
from tapwright.emit.rtl.pipeline import Pipeline
from tapwright.model.rtl.expressions import Expr, Signal, concatenate, mux, signal
from tapwright.model.rtl.statements import assign, when


@dataclass(frozen=True, kw_only=True)
class Sequencer:
    """What the lanes read. The dicts have an entry for "near" and, when folded, one for "far"."""

    newest: Signal
    step: Signal
    read_address: dict[str, Signal]
    # The rest are one clock later, beside the words that the RAMs put out.
    word_step: Signal
    first_word: Signal
    write_address: Signal
    written: dict[str, Signal]
    load: Signal
    # Bit k is k clocks later still.
    valid: Signal
    last: Signal


@dataclass(frozen=True, kw_only=True)
class _Counters:
    busy: Signal
    step: Signal
    last_step: Signal
    head: Signal
    full: Signal
    read_address: dict[str, Signal]


def sequencer(m: Pipeline, plan: Schedule, depth: int) -> Sequencer:
    """`depth` counts the registers from a step to the accumulator's addend."""
    m.heading("Sequencer")
    (x,) = m.inputs
    m.declare(newest := replace(x, name="newest"), note=f"{x.range}, like every sample below")
    m.clocked(when(m.accept, assign(newest, x)))
    count = _counters(m, plan)

    m.comment(
        "Each step's flags travel beside its data. Bit 0 is beside the words that the RAMs put out."
    )
    m.declare(valid := signal("valid", depth), last := signal("last", depth))
    word_step = replace(count.step, name="word_step")
    m.declare(word_step, write_address := replace(count.head, name="write_address"))
    m.comment("A RAM cannot be cleared in one clock, so words from before the reset count as zero.")
    written = {half: signal(f"{half}_written") for half in count.read_address}
    m.declare(*written.values())
    load = m.wire("load", m.advance & valid.bit(0))
    first_word = m.wire("first_word", word_step.equals(0))

    def is_written(half: str) -> Expr:
        address = count.read_address[half]
        return count.full | (address <= count.head if half == "near" else address < count.head)

    m.clocked(
        when(
            m.advance,
            assign(valid, concatenate(valid.resize(depth - 1), count.busy)),
            assign(last, concatenate(last.resize(depth - 1), count.last_step)),
            assign(word_step, count.step),
            assign(write_address, count.head),
            (assign(flag, is_written(half)) for half, flag in written.items()),
        ),
        when(m.rst, assign(valid, 0), assign(last, 0)),
    )
    return Sequencer(
        newest=newest,
        step=count.step,
        read_address=count.read_address,
        word_step=word_step,
        first_word=first_word,
        write_address=write_address,
        written=written,
        load=load,
        valid=valid,
        last=last,
    )


def _counters(m: Pipeline, plan: Schedule) -> _Counters:
    """None of them passes LAST, so each is a safe address on every clock."""
    folded, bits = plan.folding.sign != 0, (plan.steps - 1).bit_length()
    m.comment(
        f"Each RAM is a ring of {plan.steps} samples, written at `head` once a sample. Near rings "
        f"are read from new to old{', and far rings from old to new' * folded}."
    )
    top = m.constant("LAST", plan.steps - 1, bits)
    busy = m.register("busy")
    step, head, near, far = (
        signal(name, bits) for name in ("step", "head", "near_address", "far_address")
    )
    addresses = {"near": near, "far": far} if folded else {"near": near}
    m.declare(step, head, *addresses.values())
    full = m.register("full", note="every word of the rings has been written since reset")
    last_step = m.wire("last_step", step.equals(top))
    m.drive(m.in_ready, m.advance & (~busy | last_step) & ~m.rst)
    m.clocked(
        when(m.in_ready, assign(busy, m.in_valid)),
        when(
            m.advance & last_step,
            assign(step, 0),
            assign(head, near, "the oldest word makes way for the next sample"),
            assign(far, near) if folded else None,
            when(head.equals(top), assign(full, 1)),
        ).or_when(
            m.advance & busy,
            assign(step, step + 1),
            assign(near, mux(near.equals(0), top, near - 1)),
            assign(far, mux(far.equals(top), 0, far + 1)) if folded else None,
        ),
        when(m.rst, (assign(each, 0) for each in (busy, full, step, head, *addresses.values()))),
    )
    return _Counters(
        busy=busy, step=step, last_step=last_step, head=head, full=full, read_address=addresses
    )
