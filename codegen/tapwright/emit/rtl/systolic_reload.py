"""Replaceable taps for the systolic chain.

Partial sums of outputs to come are already in the chain when a new set arrives. So the chain
stops taking input, changes its taps, and runs its own history through itself once more with the
outputs dropped. That makes the sums again, and leaves the history where it was.
"""

from tapwright.emit.rtl.delay_lines import counter, following
from tapwright.emit.rtl.pipeline import Pipeline
from tapwright.emit.rtl.steps import Steps
from tapwright.model.fixed import FixedFir
from tapwright.model.rtl.expressions import Expr, Signal, literal, signal
from tapwright.model.rtl.statements import assign, when


class Reloader:
    """Declares its signals when it is made. `finish` adds its logic."""

    def __init__(self, m: Pipeline, fixed: FixedFir, steps: Steps) -> None:
        self._m, self._fixed = m, fixed
        rate, channels, count = fixed.rate, m.filter.channels, len(fixed.codes)
        # Whole periods, so that the step counters too end where they began.
        periods = -(-count // (rate.up * rate.period[0]))
        self.clocks = periods * len(steps.steps) * channels
        # The place in the history of the sample that is next to be replayed.
        self.oldest = (self.clocks if channels > 1 else periods * rate.period[0]) - 1
        self._loaded = m.register("loaded", note="a whole set of taps has arrived")
        self.replaying = m.register("replaying", note="the history is passing through again")
        self._due = m.wire("reload_due", self._loaded & steps.starts_frame)
        self.holds_input = m.wire("held", self._due | self.replaying)

        kept = (count + (fixed.mirror_sign > 0)) // 2 if fixed.mirror_sign else count
        bits = fixed.coefficients.codes.bits
        self._taps = [signal(f"h{tap}", bits, signed=True) for tap in range(max(kept, 1))]
        m.declare(*self._taps, note="the taps in use")
        m.gap()

    def tap(self, tap: int, bits: int) -> Expr:
        if tap < len(self._taps):
            return self._taps[tap].resize(bits)
        if tap >= len(self._fixed.codes):
            return literal(0, bits, signed=True)
        mirror = self._taps[len(self._fixed.codes) - 1 - tap].resize(bits)
        return mirror if self._fixed.mirror_sign > 0 else 0 - mirror

    def finish(self, in_flight: Signal) -> None:
        """`in_flight` marks the samples that have yet to be multiplied."""
        m, fixed, taps = self._m, self._fixed, self._taps
        count, fmt = len(fixed.codes), fixed.coefficients
        m.heading("Reloading")
        m.comment(
            "A set gathers in next_h while the filter runs on. At the start of a frame it replaces "
            f"the taps, and the input waits while the last {self.clocks} transfers are replayed "
            "to remake the partial sums in the chain."
            + " The second half of a set is ignored."
            * bool(fixed.mirror_sign)
        )
        waiting = [signal(f"next_{tap.name}", tap.bits, signed=True) for tap in taps]
        m.declare(*waiting)
        arrived = counter(m, "taps_arrived", count)
        replayed = counter(m, "replayed", self.clocks)
        ready = m.drive(m["s_axis_reload_tready"], ~self._loaded & ~m.rst)
        arrives = m.wire("tap_arrives", m["s_axis_reload_tvalid"] & ready)
        code = m.wire("reload_code", m["s_axis_reload_tdata"].resize(fmt.bits))
        swap = m.wire("swap", self._due & ~self.replaying & in_flight.equals(0))

        keeps = arrives if len(taps) == count else arrives & (arrived < len(taps))
        sources = [*waiting[1:], code.resize(taps[0].bits)]
        m.load(list(map(assign, waiting, sources)), enable=keeps)
        m.load(list(map(assign, taps, waiting)), enable=swap, resets=fixed.codes[: len(taps)])
        m.clocked(
            when(
                arrives,
                assign(arrived, following(arrived, count)),
                assign(self._loaded, arrived.equals(count - 1)),
            ),
            when(swap, assign(self._loaded, 0), assign(self.replaying, 1)),
            when(
                self.replaying & m.advance,
                assign(replayed, following(replayed, self.clocks)),
                assign(self.replaying, replayed.differs(self.clocks - 1)),
            ),
            when(
                m.rst,
                (assign(each, 0) for each in (arrived, replayed, self._loaded, self.replaying)),
            ),
        )
