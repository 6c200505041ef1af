"""The `serial` architecture for a Laguerre ladder."""

from dataclasses import dataclass, replace

from tapwright.base.errors import count_of
from tapwright.bounds.sums import sum_range
from tapwright.datapath.serial import warn_of_idle_multipliers
from tapwright.datapath.serial_ladder import SharedLadder, share_ladder
from tapwright.emit.rtl.cast import any_set
from tapwright.emit.rtl.delay_lines import counter, following
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.pipeline import Pipeline, addend
from tapwright.emit.rtl.rom import rom
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLaguerre
from tapwright.model.rtl.expressions import (
    Expr,
    Memory,
    Signal,
    all_of,
    concatenate,
    mux,
    product,
    signal,
    zero_extend,
)
from tapwright.model.rtl.statements import Body, assign, when

# The bits of a lane's `phase`: what it does with a section, clock by clock.
_READ, _SUBTRACT, _TIMES_POLE, _UPDATE, _FETCH, _TIMES_WEIGHT, _ACCUMULATE = range(7)
_SECTION_CLOCKS = 2
# This bit is set during a section's `_ACCUMULATE` if the lane has added one before it.
_ACCUMULATED = _ACCUMULATE + _SECTION_CLOCKS
_REST_CLOCKS = 2  # between samples, while the last weight's product leaves the multiplier
_PIPELINE_CLOCKS = 5  # of the latency, apart from the sections, the handovers and the output


@dataclass(frozen=True, kw_only=True)
class _Control:
    phase: Signal
    write_index: Signal
    # Into the states of all channels. With one channel they are the indexes.
    read_address: Signal
    write_address: Signal
    written: Signal


@dataclass(frozen=True, kw_only=True)
class _Lane:
    """A lane's registers. Only `state` keeps its range on every clock."""

    index: int
    control: _Control
    old: Signal
    state: Signal
    base: Signal
    operand: Signal
    factor: Signal
    product: Signal
    sum: Signal


def emit_serial_ladder(filter: Filter, fixed: FixedLaguerre) -> Core:
    multipliers = filter.verilog.multipliers
    if budget := filter.verilog.clocks_per_sample:
        multipliers = -(
            -fixed.ladder.sections // max((budget - _REST_CLOCKS) // _SECTION_CLOCKS, 1)
        )
    plan = share_ladder(fixed, multipliers)
    sections, lanes = fixed.ladder.sections, len(plan.lanes)
    cycles = _SECTION_CLOCKS * len(plan.lanes[0].sections) + _REST_CLOCKS
    warn_of_idle_multipliers(multipliers, lanes, cycles)

    m = Pipeline(filter)
    (x,) = m.inputs
    m.declare(newest := replace(x, name="newest"))
    m.clocked(when(m.accept, assign(newest, x)))
    guarded = newest.field(-fixed.ladder.guard_bits, plan.state.bits)
    lane = None
    for index, run in enumerate(each.sections for each in plan.lanes):
        span = f"section {run[0]}" if len(run) == 1 else f"sections {run[0]} to {run[-1]}"
        m.heading(f"Lane {index}: {span}")
        below, lane = lane, _registers(m, fixed, plan, index, _control(m, index, len(run), lane))
        _datapath(m, fixed, plan, lane, below, guarded)
    assert lane is not None

    sum_valid, phase = m.register("sum_valid"), lane.control.phase
    is_last = phase.bit(_ACCUMULATE) & ~phase.bit(_FETCH)
    m.load([assign(sum_valid, is_last)], enable=m.advance, resets=[0])
    stages = m.conclude(replace(lane.sum, range=sum_range(fixed)), sum_valid)
    latency = _SECTION_CLOCKS * sections + lanes + _PIPELINE_CLOCKS + stages
    return m.finish(
        _about(fixed, plan, cycles, latency),
        latency=latency,
        cycles_per_sample=cycles,
        summary=f"{count_of(lanes, 'multiplier')} shared by {count_of(sections, 'section')}, "
        "with the states in RAM",
    )


def _about(fixed: FixedLaguerre, plan: SharedLadder, cycles: int, latency: int) -> str:
    ladder = fixed.ladder
    unit = f"2^{ladder.pole_frac}"
    text = f"""Serial ladder: one sample every {cycles} clocks, with a latency of {latency} clocks.

    v0[n] = (x[n] << {ladder.guard_bits}) + trunc(a * v0[n-1]),  a = {ladder.pole_code} / {unit}
    vm[n] = v(m-1)[n-1] + trunc(a * (vm[n-1] - v(m-1)[n]))
    sum   = weights[0] * v0[n] + weights[1] * v1[n] + ...

trunc goes toward zero. A lane is one multiplier. It starts a section every second clock, and
the bits of its `phase` follow each section through these steps:

    0 read the state, 1 subtract, 2 multiply by the pole, 3 update the state,
    4 fetch the weight, 5 multiply by it, 6 accumulate

Sections of one sample are two phases apart, and those of different samples four or more."""
    if fixed.dropped_bits:
        text += f"\n\nThe magnitude of each weight's product loses {fixed.dropped_bits} low bits."
    if plan.pole_whole:
        text += (
            f"\n\nTo narrow the multiplier, a is taken as {plan.pole_whole} + POLE_REST / {unit}. "
            "The rest opposes the whole, so its product is rounded away from zero."
        )
    return text


def _control(m: Pipeline, index: int, sections: int, below: _Lane | None) -> _Control:
    """Neither index passes the last section, so each is a safe address on every clock."""
    phase = m.register(f"phase{index}", _ACCUMULATED + 1)
    bits = max((sections - 1).bit_length(), 1)
    read, write = (signal(f"{port}_index{index}", bits) for port in ("read", "write"))
    m.declare(read, write)
    counters = [(_READ, read, sections), (_FETCH, write, sections)]
    read_address, write_address, words = read, write, sections * m.filter.channels
    if m.filter.channels > 1:
        m.comment("The states of channel 0 come first in the RAM, then those of channel 1.")
        read_address = counter(m, f"read_address{index}", words)
        write_address = counter(m, f"write_address{index}", words)
        counters += [(_READ, read_address, words), (_FETCH, write_address, words)]
    is_last_channel = write_address.equals(words - 1) if m.filter.channels > 1 else None
    m.comment("A RAM cannot be cleared in one clock, so states count as zero until it is written.")
    written = m.register(f"written{index}")
    if below is None:
        start = m.wire(f"start{index}", m.accept)
        m.drive(m.in_ready, m.advance & phase.resize(_TIMES_POLE + 1).equals(0) & ~m.rst)
    else:
        is_ending = below.control.phase.bit(_TIMES_POLE) & ~below.control.phase.bit(_READ)
        start = m.wire(f"start{index}", is_ending, "as the lane below reaches its last section")
    begins = start | (phase.bit(_SUBTRACT) & read.differs(0))
    m.clocked(
        when(
            m.advance,
            assign(phase, concatenate(phase.resize(phase.bits - 1), begins)),
            (
                when(phase.bit(step), assign(each, following(each, count)))
                for step, each, count in counters
            ),
            when(
                all_of(phase.bit(_UPDATE), ~phase.bit(_SUBTRACT), is_last_channel),
                assign(written, 1),
            ),
        ),
        when(m.rst, (assign(each, 0) for each in (phase, written, *(c[1] for c in counters)))),
    )
    return _Control(
        phase=phase,
        write_index=write,
        read_address=read_address,
        write_address=write_address,
        written=written,
    )


def _registers(
    m: Pipeline, fixed: FixedLaguerre, plan: SharedLadder, index: int, control: _Control
) -> _Lane:
    ranges, total = plan.lanes[index], sum_range(fixed)
    product_bits = max(each.bits for each in (ranges.product, ranges.factor, plan.operand))
    is_last = index == len(plan.lanes) - 1
    finished = "when finished" if is_last else "once the other lanes have added theirs"

    def register(name: str, bits: int, note: str) -> Signal:
        return m.register(f"{name}{index}", bits, signed=True, note=note)

    m.comment(
        f"Every state is in {plan.state}.\n"
        "Sums on the way to a state or to the output may wrap: only their results need to fit."
    )
    return _Lane(
        index=index,
        control=control,
        old=register("old", plan.state.bits, "vm[n-1], kept for the section above"),
        state=m.register(f"state{index}", plan.state, note="vm[n]"),
        base=register("base", plan.state.bits, "vm[n] without the multiplier's part"),
        operand=register("operand", plan.operand.bits, str(plan.operand)),
        factor=register("factor", ranges.factor.bits, str(ranges.factor)),
        product=register(
            "product", product_bits, f"{ranges.product} in phases {_UPDATE} and {_ACCUMULATE}"
        ),
        sum=register("sum", total.bits, f"{total} {finished}"),
    )


def _datapath(
    m: Pipeline,
    fixed: FixedLaguerre,
    plan: SharedLadder,
    lane: _Lane,
    below: _Lane | None,
    guarded: Expr,
) -> None:
    """`guarded` is the sample in the states' units, which stands in for a lane below the first."""
    index, control, phase = lane.index, lane.control, lane.control.phase.bit
    codes, bits, wide = plan.lanes[index].weights, plan.state.bits, lane.operand.bits
    m.gap()
    name = f"{'POLE_REST' if plan.pole_whole else 'POLE'}{index}"
    pole = m.constant(name, plan.pole_rest, lane.factor.bits, signed=True)
    weights = rom(m, f"weights{index}", codes, lane.factor.bits)
    m.gap()
    states = m.memory(
        Memory(
            f"states{index}",
            bits,
            len(codes) * m.filter.channels,
            signed=True,
            attribute="no_rw_check",
        )
    )
    word = m.register(f"word{index}", bits, signed=True)
    stored = m.wire(f"stored{index}", mux(control.written, word, 0))
    updated = _updated(m, lane, fixed.ladder.pole_frac, away_from_zero=plan.pole_whole != 0)
    m.comment("If a section is being updated, it is the one below that being subtracted.")
    lower = mux(phase(_UPDATE), updated.resize(wide), below.state.resize(wide) if below else 0)
    lower = m.wire(f"below{index}", lower)

    subtract = [
        assign(lane.old, stored),
        assign(lane.base, mux(phase(_UPDATE), lane.old, below.old if below else guarded)),
        assign(lane.operand, stored.resize(wide) - lower),
        assign(lane.factor, pole),
    ]
    fetch = [
        assign(lane.operand, lane.state.resize(wide)),
        assign(lane.factor, weights[control.write_index].resize(lane.factor.bits)),
    ]
    whole = lane.operand.resize(bits)
    add_whole = assign(lane.base, lane.base + whole if plan.pole_whole > 0 else lane.base - whole)
    update = [assign(lane.state, updated), assign(states[control.write_address], updated)]
    so_far = mux(phase(_ACCUMULATED), lane.sum, below.sum if below else 0)
    weighted = _shortened(m, lane, fixed.dropped_bits)
    steps: Body = [
        assign(word, states[control.read_address]),
        when(phase(_SUBTRACT), subtract).or_when(phase(_FETCH), fetch),
        when(phase(_TIMES_POLE), add_whole) if plan.pole_whole else None,
        assign(lane.product, product(lane.operand, lane.factor, lane.product.bits)),
        when(phase(_UPDATE), update),
        when(phase(_ACCUMULATE), assign(lane.sum, so_far + weighted)),
    ]
    m.clocked(when(m.advance, steps))


def _shortened(m: Pipeline, lane: _Lane, drop: int) -> Expr:
    """A weight's product, less `drop` low bits. A negative weight's is rounded up."""
    if not drop:
        return addend(lane.product, lane.sum.bits)
    negative = m.register(f"negative{lane.index}", note="the product's weight is")
    m.load([assign(negative, lane.factor.sign)], enable=m.advance)
    up = zero_extend(negative & any_set(lane.product, 0, drop), lane.sum.bits)
    kept = m.wire(f"kept{lane.index}", lane.product.field(drop, lane.sum.bits) + up)
    return kept.field(-drop, lane.sum.bits)


def _updated(m: Pipeline, lane: _Lane, frac: int, *, away_from_zero: bool) -> Signal:
    """The new state: the base, and the pole's product without its `frac` fraction bits."""
    value = lane.base + lane.product.field(frac, lane.base.bits)
    if frac:
        side = ~lane.product.sign if away_from_zero else lane.product.sign
        up = m.wire(f"up{lane.index}", side & any_set(lane.product, 0, frac))
        value += zero_extend(up, value.bits)
    return m.wire(f"updated{lane.index}", value)
