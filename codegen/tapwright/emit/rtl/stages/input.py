"""`[input]` round a core: the difference before it, and the first sample's offset after it."""

from dataclasses import replace

from tapwright.base.digits import digit_count, low_digits, trailing_zeros
from tapwright.base.interval import Interval
from tapwright.bounds.sums import last_sum_range, sum_range
from tapwright.emit.rtl.cast import Cast
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.stages.stage import INPUT_PORTS, OUTPUT_PORTS, Conveyor, Stage, Wires
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLinear
from tapwright.model.input_stage import InputStage, Offset, Start
from tapwright.model.rtl.expressions import (
    Expr,
    Memory,
    Signal,
    all_of,
    any_of,
    literal,
    mux,
    range_of,
    signal,
    signal_for,
)
from tapwright.model.rtl.statements import assign, when


def add_input_stage(filter: Filter, fixed: FixedLinear, core: Core) -> Core:
    m, offset = Stage(filter, core), fixed.offset
    wires = m.wires_for("core", INPUT_PORTS + OUTPUT_PORTS * bool(offset))
    origins, rows = _before(m, fixed, wires)
    m.instantiate("core", wires, "The core")
    clocks = rows + (_after(m, fixed, offset, wires, origins) if offset else 0)
    if fixed.input_stage.takes_steps:
        about = (
            "The core's input is the step x[n] - x[n-1], so its coefficients are those of the "
            "filter divided by 1 - 1/z."
        )
    else:
        about = "The core's input is x[n] - x[0]."
        about += " What x[0] would have given is added to its sum." * bool(offset)
    backlog = rows if core.cycles_per_sample > 1 else 0
    return replace(m.finish(about, clocks=clocks), backlog=core.backlog + backlog)


def _before(m: Stage, fixed: FixedLinear, core: Wires) -> tuple[Signal | Memory, int]:
    """Returns what holds the samples that are subtracted, and the clocks taken."""
    stage, x = fixed.input_stage, fixed.input.codes
    reach = fixed.core.input.codes
    # A counter that fills its word wraps as the subtraction does.
    fills_word = stage.modulus == 1 << fixed.input.bits
    steps = stage.turn if stage.turn and fills_word else x - x
    unwraps = bool(stage.turn and not steps.within(stage.turn))
    clips = not (_unwrapped_range(stage, steps) if unwraps else steps).within(reach)
    rows = 2 + 2 * unwraps + clips

    m.heading("Input stage")
    line = _input_conveyor(m, core, rows)
    sample = line.row((signal_for("input_sample", x), m.input_code(0)))
    origins, origin, started = _origins(m, stage, line, sample)

    step = signal_for("input_difference", steps)
    newer, older = sample.resize(step.bits), origin.resize(step.bits)
    if fills_word:
        m.comment(f"Modulo 2^{step.bits}, the difference is the step the short way round.")
    step = line.row((step, mux(started, newer - older, newer if stage.start is Start.ZERO else 0)))
    if unwraps:
        step = _unwrap(m, stage, line, step)
    if clips:
        step = _clip(m, line, step, reach)
    line.close()
    m.drive(core["s_axis_tdata"], step.resize(core["s_axis_tdata"].bits))
    return origins, rows


def _input_conveyor(m: Stage, core: Wires, rows: int) -> Conveyor:
    """Before a slow core the rows close up, so that a source at its pace never has to wait."""
    ready = core["s_axis_tready"]
    closes_up = None
    if m.core.cycles_per_sample > 1:
        awake = m.register("input_awake", note="the core has been ready since rst")
        m.load([assign(awake, 1)], enable=ready, resets=[0])
        closes_up = m.wire("input_closes_up", awake & ~m.rst)
    line = Conveyor(m, "input", rows, m.in_valid, ready, closes_up=closes_up)
    m.drive(m.in_ready, line.enables[0])
    m.drive(core["s_axis_tvalid"], line.offered)
    m.gap()
    return line


def _origins(
    m: Stage, stage: InputStage, line: Conveyor, sample: Signal
) -> tuple[Signal | Memory, Signal, Signal]:
    """The store; what is to be taken from `sample`; and whether that has been stored yet."""
    name, channels = "input_previous" if stage.takes_steps else "input_first", m.filter.channels
    m.declare(origin := replace(sample, name=name))
    started = m.register("input_started", note=f"{name} holds a sample")
    leaves = m.wire("input_leaves", line.enables[1] & line.valid.bit(0), "a sample leaves row 0")
    is_stored = all_of(leaves, None if stage.takes_steps else ~started)
    if channels == 1:
        m.clocked(
            when(is_stored, assign(origin, sample)),
            when(m.rst, assign(started, 0)).or_when(leaves, assign(started, 1)),
        )
        return origin, origin, started
    m.gap()
    coming = m.count_channels("input_channel", channels, m.in_valid & line.enables[0]).index
    m.declare(held := replace(coming, name="input_address"), note="the channel in row 0")
    m.comment("One channel is read while the one before it is written, so there is no bypass.")
    store = m.memory(Memory(f"{name}_ram", sample.bits, channels, True, attribute="no_rw_check"))
    m.clocked(
        when(line.enables[0], assign(held, coming), assign(origin, store[coming])),
        when(is_stored, assign(store[held], sample)),
        when(leaves & held.equals(channels - 1), assign(started, 1)),
        when(m.rst, assign(started, 0)),
    )
    return store, origin, started


def _unwrapped_range(stage: InputStage, steps: Interval) -> Interval:
    """It passes half a turn only if the input can pass the modulus."""
    assert stage.turn and stage.modulus
    low, high = steps.low + stage.modulus, steps.high - stage.modulus
    return Interval(min(low, stage.turn.low), max(high, stage.turn.high))


def _unwrap(m: Stage, stage: InputStage, line: Conveyor, step: Signal) -> Signal:
    """Two rows, so that no path has both the comparison and the adder."""
    assert stage.turn and stage.modulus
    m.comment(f"A step outside {stage.turn} went the other way round the turn of {stage.modulus}.")
    compared, wrapped = replace(step, name="input_compared"), signal("input_wrapped")
    line.row((compared, step), (wrapped, any_of(*_beyond(step, stage.turn).values())))
    short = signal_for("input_unwrapped", _unwrapped_range(stage, range_of(step)), step)
    forward, back = (literal(s * stage.modulus, short.bits, signed=True) for s in (1, -1))
    turn = mux(wrapped, mux(compared.sign, forward, back), 0)
    return line.row((short, compared.resize(short.bits) + turn))


def _clip(m: Stage, line: Conveyor, step: Signal, reach: Interval) -> Signal:
    """The comparisons take a row. The choice needs none, since a core registers its input."""
    m.comment(f"A step outside {reach} is clipped.")
    kept = signal("input_low_bits", reach.bits, signed=True)
    loads, value = [(kept, step.resize(kept.bits))], kept.resize(kept.bits)
    for rail, passes in _beyond(step, reach).items():
        flag = signal("input_too_low" if rail < 0 else "input_too_high")
        loads.append((flag, passes))
        value = mux(flag, rail, value)
    line.row(*loads)
    return m.drive(signal_for("input_clipped", reach), value)


def _beyond(value: Signal, limits: Interval) -> dict[int, Expr]:
    """For each limit that the value can pass, whether it does."""
    reach = range_of(value)
    passed = {limits.low: reach.low < limits.low, limits.high: reach.high > limits.high}
    return {limit: _passes(value, limit) for limit, can in passed.items() if can}


def _passes(value: Signal, limit: int) -> Expr:
    """Whether the value lies further from zero. Only the limit's own bits take a carry chain."""
    bits, is_floor = Interval(limit, limit).bits - 1, limit < 0
    tests = []
    if spare := value.bits - 1 - bits:
        upper = value.field(bits, spare)
        tests.append(~upper.all() if is_floor else upper.any())
    if limit not in (-1 << bits, (1 << bits) - 1):
        lower = value.resize(bits).as_unsigned()
        tests.append(lower < limit % (1 << bits) if is_floor else lower > limit)
    return (value.sign if is_floor else ~value.sign) & any_of(*tests)


def _after(
    m: Stage, fixed: FixedLinear, offset: Offset, core: Wires, origins: Signal | Memory
) -> int:
    """Add code * x[0], a signed digit in each row, and cast. Returns the clocks taken."""
    cast = Cast(last_sum_range(fixed), offset.shift, fixed.output, fixed.rounding, fixed.overflow)
    digits = _signed_digits(offset.code)
    holds_y = cast.saturates or not digits
    rows = (m.filter.channels > 1) + len(digits) + cast.adds + holds_y
    lifted = f" * 2^{offset.lift}" * bool(offset.lift)
    m.heading(f"Output: the core's sum{lifted} + {offset.code} * x[0]")
    line = Conveyor(m, "offset", rows, core["m_axis_tvalid"], m.out_ready, coasts=True)
    m.drive(core["m_axis_tready"], line.enables[0])
    m.drive(m.out_valid, line.offered & ~m.rst)
    m.gap()
    own = signal_for("offset_core_sum", sum_range(fixed.core) >> offset.drop)
    m.drive(own, core["m_axis_tdata"].resize(own.bits))
    total = signal_for("offset_sum0", range_of(own) << offset.lift)
    value = own.field(-offset.lift, total.bits)
    if isinstance(origins, Memory):
        taken = core["m_axis_tvalid"] & line.enables[0]
        channel = m.count_channels("offset_channel", origins.depth, taken).index
        first = signal_for("offset_first0", fixed.input.codes)
        line.row((total, value), (first, origins[channel]))
    else:
        total, first = m.drive(total, value), origins

    for count, digit in enumerate(digits, 1):
        is_final = count == len(digits)
        values = cast.total if is_final else range_of(total) + range_of(first) * digit
        after = signal_for(f"offset_sum{count}", values)
        before, term = total.resize(after.bits), first.field(-trailing_zeros(digit), after.bits)
        loads = [(after, before + term if digit > 0 else before - term)]
        # The next row may hold another channel.
        if isinstance(origins, Memory) and not is_final:
            loads.append((replace(first, name=f"offset_first{count}"), first))
            first = loads[-1][0]
        total = line.row(*loads)

    rounded, value = cast.round(m, total, "offset_rounded")
    rounded = line.row((rounded, value)) if cast.adds else m.drive(rounded, value)
    y, value = cast.code("offset_y"), cast.fit(m, rounded, "offset_y")
    y = line.row((y, value)) if holds_y else m.drive(y, value)
    line.close()
    m.deliver(y)
    return rows


def _signed_digits(code: int) -> list[int]:
    """The powers of two, with their signs, that add up to it. A gain that rounds to 0 has none."""
    return [low_digits(code, n + 1) - low_digits(code, n) for n in range(digit_count(code))]
