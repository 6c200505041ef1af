"""A serial FIR's taps: a ROM for each lane, and where they are reloadable, two banks of RAM."""

from dataclasses import dataclass

from tapwright.base.interval import hull
from tapwright.emit.rtl.rom import rom
from tapwright.emit.rtl.serial_sequencer import Sequencer, counted, counter
from tapwright.model.rtl.expressions import (
    Expr,
    Memory,
    Signal,
    all_of,
    any_of,
    concatenate,
    mux,
    signal,
    signal_for,
    zero_extend,
)
from tapwright.model.rtl.statements import assign, when


@dataclass(frozen=True, kw_only=True)
class _Loader:
    """Lane k keeps the taps from k * depth on, in their order. An address's last bit is the bank."""

    depth: int
    code: Signal
    take: Signal
    lane: Signal | None
    write_address: Signal
    read_address: Expr
    is_reloaded: Expr


class Taps:
    """Each lane's coefficient comes in the same clock as the other factor of its product."""

    def __init__(self, control: Sequencer) -> None:
        self.control, self.m, self.plan = control, control.m, control.plan
        self.word = None
        if control.word is not None:
            self.word = self._in_time("tap_address", control.hold("word", control.word))
        self.loader = self._loader() if self.m.filter.interface.reload else None

    def _in_time(self, name: str, value: Expr) -> Expr:
        """From stage 0 to the stage that reads the taps, which waits for any pre-adder."""
        return self.control.delay(name, value) if self.plan.sign else value

    def coefficient(self, lane: int) -> Signal:
        m, terms = self.m, self.plan.lanes[lane]
        codes = tuple(term.code if term else 0 for term in terms)
        values = hull(self.plan.code_range(term) for term in terms if term)
        coefficient = signal_for(f"coefficient{lane}", hull([values, values * (0 not in codes)]))
        value = coefficient.like(codes[0])
        if self.word is not None:
            taps = rom(m, f"taps{lane}", codes, coefficient.bits)
            m.gap()
            value = self.control.delay(f"tap_word{lane}", taps[self.word]).resize(coefficient.bits)
        if self.loader:
            value = self._reloaded(self.loader, lane, value)
        m.declare(coefficient)
        m.clocked(when(m.advance, assign(coefficient, value)))
        return coefficient

    def _taps(self, lane: int) -> list[int | None]:
        """The place in a set of the tap in each word."""
        fixed, terms = self.plan.fixed, self.plan.lanes[lane]
        taps = (
            branch + term.tap * fixed.rate.up if (term := terms[word]) else len(fixed.codes)
            for branch, words in zip(fixed.rate.branches, self.plan.words, strict=True)
            for word in words
        )
        return [tap if tap < len(fixed.codes) else None for tap in taps]

    def _reloaded(self, loader: _Loader, lane: int, designed: Expr) -> Expr:
        m, control, code = self.m, self.control, loader.code
        banks = Memory(f"banks{lane}", code.bits, 2 * loader.depth, code.signed, (), "no_rw_check")
        m.memory(banks)
        is_mine = all_of(loader.take, None if loader.lane is None else loader.lane.equals(lane))
        m.clocked(when(is_mine, assign(banks[loader.write_address], code)))
        word = control.delay(f"bank_word{lane}", banks[loader.read_address])
        # A step without a tap reads the ROM's zero, since nothing has written its word of RAM.
        has_tap = control.flag(f"has_tap{lane}", [tap is not None for tap in self._taps(lane)])
        if has_tap is not None:
            has_tap = self._in_time(f"had_tap{lane}", has_tap)
        from_bank = control.delay(f"from_bank{lane}", all_of(loader.is_reloaded, has_tap))
        return mux(from_bank, word.resize(designed.bits).as_signed(), designed)

    def _loader(self) -> _Loader:
        m, control, plan, fmt = self.m, self.control, self.plan, self.plan.fixed.coefficients
        m.heading("Reloading")
        m.comment(
            "A new set goes to the bank that is not in use. Once it is whole, the banks swap "
            "between the last output of the samples that came before it and the next output."
        )
        count, depth = len(plan.fixed.codes), plan.pitch * plan.fixed.rate.up
        code = m.drive(signal("code", fmt.bits, signed=fmt.signed), m["s_axis_reload_tdata"].resize(fmt.bits))
        pending = m.register("pending", note="a whole set waits for its first output")
        bank, reloaded = m.register("bank"), m.register("reloaded", note="else the ROMs are in use")
        m.drive(m["s_axis_reload_tready"], ~pending & ~m.rst)
        take = m.wire("take", m["s_axis_reload_tvalid"] & m["s_axis_reload_tready"])
        lane, word = counter(m, "load_lane", -(-count // depth)), counter(m, "load_word", depth)
        places = zip((lane, word), divmod(count - 1, depth), strict=True)
        counters = [(each, end) for each, end in places if each is not None]
        is_last = m.wire("last_code", all_of(*(each.equals(end) for each, end in counters)))
        wraps = all_of(None if word is None else word.equals(depth - 1))
        swap = self._swap(pending)
        m.clocked(
            when(take, None if word is None else assign(word, counted(word, depth))),
            when(take & wraps, None if lane is None else assign(lane, lane + 1)),
            when(take & is_last, assign(pending, 1)),
            when(swap, assign(pending, 0), assign(bank, ~bank), assign(reloaded, 1)),
            when(m.rst | take & is_last, (assign(each, 0) for each, _ in counters)),
            when(m.rst, (assign(each, 0) for each in (pending, bank, reloaded))),
        )
        place = None if word is None else self._read_word(word, depth)
        return _Loader(
            depth=depth,
            code=code,
            take=take,
            lane=lane,
            write_address=m.wire("load_address", concatenate(word, ~bank)),
            read_address=self._in_time("bank_address", concatenate(place, bank ^ swap)),
            is_reloaded=self._in_time("was_reloaded", reloaded | swap),
        )

    def _read_word(self, shape: Signal, depth: int) -> Expr:
        control = self.control
        words = [
            next((tap % depth for tap in taps if tap is not None), None)
            for taps in zip(*map(self._taps, range(len(self.plan.lanes))), strict=True)
        ]
        if control.word is not None and words == list(reversed(range(depth))):
            return control.hold("bank_place", depth - 1 - control.word)
        return control.hold("bank_place", control.by_word("bank_place", words, shape))

    def _swap(self, pending: Signal) -> Signal:
        """High for the clock in which no output that belongs to the old set is left to issue."""
        m, control, channels = self.m, self.control, self.plan.channels
        backlog = control.backlog
        note = "samples that have arrived for the waiting set"
        fresh = m.register("fresh", 1 if backlog is None else backlog.bits, note=note)
        is_new = None
        if (channel := counter(m, "input_channel", channels)) is not None:
            m.load([assign(channel, counted(channel, channels))], enable=m.accept, resets=[0])
            is_new = m.wire("frame_is_new", channel.equals(0) | fresh.any())
        if backlog is None:
            is_due, more = any_of(~control.busy, fresh), fresh.like(1)
        else:
            is_due, more = backlog.sign | (backlog.as_unsigned() < fresh), fresh + 1
        swap = m.wire("swap", all_of(pending, m.advance, is_new, is_due))
        m.clocked(
            when(all_of(m.accept, is_new), assign(fresh, more)),
            when(~pending, assign(fresh, 0)),
        )
        return swap
