"""A CIC filter: a pipeline with one adder in each stage, at one fast sample a clock."""

from tapwright.base.errors import count_of
from tapwright.base.interval import Interval
from tapwright.bounds.cic import cic_sum_range, comb_range, integrator_range
from tapwright.emit.rtl.delay_lines import DelayLines, counter, following
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.pipeline import Pipeline
from tapwright.model.cic import FixedCic
from tapwright.model.filter import Filter
from tapwright.model.rtl.expressions import Expr, Signal, all_of, mux, signal, signal_for
from tapwright.model.rtl.statements import assign


def emit_cic(filter: Filter, fixed: FixedCic) -> Core:
    m = _Stages(filter, fixed)
    about, total, valid = (_interpolator if fixed.rate.up > 1 else _decimator)(m, fixed)
    if filter.channels > 1:
        about += f" The {filter.channels} channels take turns, each with its own state."
    latency = m.count + m.conclude(total, valid)
    return m.finish(
        about,
        latency=latency,
        cycles_per_sample=fixed.rate.up,
        summary=f"{count_of(m.adders, 'adder')} of up to {m.widest} bits, and no multiplier",
    )


class _Stages(Pipeline):
    """Each stage takes a value with a flag that says it is there, and gives the next a new pair."""

    def __init__(self, filter: Filter, fixed: FixedCic) -> None:
        super().__init__(filter)
        self._fixed, self._lines = fixed, DelayLines(self)
        self.count = self.adders = self.widest = 0

    def begin(self, result: Signal, title: str) -> Signal:
        self.count += 1
        self.widest = max(self.widest, result.bits)
        self.heading(f"Stage {self.count}: {title}")
        self.declare(result, note=None if result.range else f"modulo 2^{result.bits}")
        return result

    def flag(self, name: str, value: Expr) -> Signal:
        """A bit that moves along with the value in this stage."""
        made = self.register(f"{name}{self.count}")
        self.load([assign(made, value)], enable=self.advance, resets=[0])
        return made

    def enable(self, valid: Expr) -> Signal:
        return self.wire(f"load{self.count}", self.advance & valid)

    def own(self, state: Signal, enable: Expr) -> Signal:
        """What the register last held for the channel that it is about to load."""
        return self._lines.recall(state, enable)

    def integrate(self, total: Signal, value: Expr, enable: Expr) -> None:
        self.adders += 1
        self.load([assign(total, self.own(total, enable) + value)], enable=enable, resets=[0])

    def comb(self, result: Signal, value: Signal, enable: Expr) -> None:
        self.adders += 1
        inverted = self.register(
            f"{result.name}_in_n",
            value.bits,
            signed=True,
            note="inverted, which spares the subtraction its inverters",
        )
        loads = self._fixed.differential_delay * self.filter.channels - 1
        past = self._lines.delay(inverted, loads, enable, lambda n: f"{result.name}_in_d{n}_n", -1)
        difference = value.resize(result.bits) - ~past.resize(result.bits)
        rows = [assign(inverted, ~value), assign(result, difference)]
        self.load(rows, enable=enable, resets=[-1, 0])

    def declare_due(self) -> Signal:
        return self.register("due", note="countdown is 0")

    def count_frames(self, due: Signal, moves: Expr) -> None:
        """Make `due` high for one frame in each `factor`."""
        channels, phase = self.filter.channels, self._fixed.rate.phase
        factor, frame_ends = self._fixed.realized.boxcars.factor, None
        countdown = counter(self, "countdown", factor, "fast frames before the next slow one")
        if channels > 1:
            channel = counter(self, "channel", channels)
            self.load([assign(channel, following(channel, channels))], enable=moves, resets=[0])
            frame_ends = channel.equals(channels - 1)
        rows = [
            assign(countdown, mux(due, factor - 1, countdown - 1)),
            assign(due, countdown.equals(1)),
        ]
        self.load(rows, enable=all_of(moves, frame_ends), resets=[phase, int(phase == 0)])


def _decimator(m: _Stages, fixed: FixedCic) -> tuple[str, Signal, Signal]:
    values, stages, down = cic_sum_range(fixed), fixed.stages, fixed.rate.down
    m.drive(m.in_ready, m.advance & ~m.rst)
    value, valid = m.inputs[0], m.accept
    for k in range(1, stages + 1):
        total = m.begin(signal(f"integrator{k}", values.bits, signed=True), f"integrator {k}")
        enable = m.accept if k == 1 else m.enable(valid)
        m.integrate(total, value.resize(total.bits), enable)
        due = None
        if k == stages:
            m.comment(f"One sum in {down} goes on to the combs.")
            m.count_frames(due := m.declare_due(), enable)
        value, valid = total, m.flag("valid", all_of(valid, due))
    for k in range(1, stages + 1):
        result = Signal(values.bits, True, f"comb{k}", values if k == stages else None)
        m.comb(m.begin(result, f"comb {k}"), value, m.enable(valid))
        value, valid = result, m.flag("valid", valid)
    about = (
        f"A CIC decimator, which takes one input a clock. Its integrators run at that rate, and "
        f"its combs on one sum in {down}. The integrators wrap, by design: every register is right "
        f"modulo 2^{values.bits}, and the last comb's true value fits those bits."
    )
    return about, value, valid


def _interpolator(m: _Stages, fixed: FixedCic) -> tuple[str, Signal, Signal]:
    stages, up, channels = fixed.stages, fixed.rate.up, m.filter.channels
    m.comment(f"A step starts each output. One frame of steps in {up} takes inputs.")
    due = m.declare_due()
    m.drive(m.in_ready, m.advance & due & ~m.rst)
    valid = m.wire("step", ~due | m.in_valid)
    m.count_frames(due, m.wire("starts", m.advance & valid))
    value, is_input = m.inputs[0], m.accept

    def begin(name: str, values: Interval, title: str) -> Signal:
        return m.begin(signal_for(name, values), title)

    holds = fixed.differential_delay == 1
    for k in range(1, stages + 1 - holds):
        result = begin(f"comb{k}", comb_range(fixed, k), f"comb {k}")
        m.comb(result, value, m.accept if k == 1 else m.enable(is_input))
        value, valid, is_input = result, m.flag("valid", valid), m.flag("has_input", is_input)

    title = f"comb {stages} and integrator 1, which together only hold" if holds else "integrator 1"
    total = begin("integrator1", integrator_range(fixed, 1), title)
    # The state of several channels has to go round on every step.
    enable, new = m.enable(valid if channels > 1 else is_input), value.resize(total.bits)
    if holds:
        held = mux(is_input, new, m.own(total, enable)) if channels > 1 else new
        m.load([assign(total, held)], enable=enable, resets=[0])
    else:
        m.integrate(total, mux(is_input, new, 0) if channels > 1 else new, enable)
    valid = m.flag("valid", valid)
    for k in range(2, stages + 1):
        value, total = total, begin(f"integrator{k}", integrator_range(fixed, k), f"integrator {k}")
        m.integrate(total, value.resize(total.bits), m.enable(valid))
        valid = m.flag("valid", valid)
    about = (
        f"A CIC interpolator, which gives one output a clock, and {up} for each input. Its combs "
        "run on the inputs, and its integrators on every step. Each register is as wide as its "
        "proved range."
    )
    return about, total, valid
