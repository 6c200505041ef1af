"""A serial FIR's taps: a ROM for each lane, and where they are reloadable, two banks of RAM."""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.base.interval import Interval, hull
from tapwright.emit.rtl.delay_lines import following
from tapwright.emit.rtl.pipeline import addend
from tapwright.emit.rtl.rom import rom
from tapwright.emit.rtl.serial_sequencer import FirSequencer, counter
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
)
from tapwright.model.rtl.statements import assign, when


@dataclass(frozen=True, kw_only=True)
class _TapLoader:
    """Code k of a set goes to word k modulo `depth` of every lane, up to the last that the lane
    needs. An address's last bit is the bank."""

    depth: int
    code: Signal
    take: Signal
    index: Signal | None
    write_address: Signal
    # The bank that stage 0 reads, and whether the stage that reads the taps uses it.
    bank: Signal
    is_reloaded: Expr


class TapTables:
    """Each lane's coefficient comes in the same clock as the other factor of its product."""

    def __init__(self, control: FirSequencer) -> None:
        self.control, self.m, self.plan = control, control.m, control.plan
        self.word = None if control.word is None else self._in_time("tap_address", control.word)
        self._read_addresses: dict[tuple[int | None, ...], Expr] = {}
        self.loader = self._loader() if self.m.filter.interface.reload else None
        control.flush()

    def _in_time(self, name: str, value: Expr) -> Expr:
        """From stage 0 to the stage that reads the taps, which waits for any pre-adder."""
        return self.control.delay(name, value) if self.plan.sign else value

    def coefficient(self, lane: int) -> Signal:
        m, terms = self.m, self.plan.lanes[lane]
        codes = tuple(term.code if term else 0 for term in terms)
        values = hull(self.plan.code_range(term) if term else Interval(0, 0) for term in terms)
        coefficient = signal_for(f"coefficient{lane}", values)
        value = coefficient.like(codes[0])
        if self.word is not None:
            taps = rom(m, f"taps{lane}", codes, coefficient.bits)
            m.gap()
            value = self.control.delay(f"tap_word{lane}", taps[self.word]).resize(coefficient.bits)
        if self.loader:
            value = self._reloaded(self.loader, lane, value)
        return self.control.stage(coefficient, value)

    def _taps(self, lane: int) -> list[int | None]:
        """The place in a set of the tap in each word."""
        fixed, terms = self.plan.fixed, self.plan.lanes[lane]
        taps = (
            branch + term.tap * fixed.rate.up if (term := terms[word]) else len(fixed.codes)
            for branch, words in zip(fixed.rate.branches, self.plan.words, strict=True)
            for word in words
        )
        return [tap if tap < len(fixed.codes) else None for tap in taps]

    def _reloaded(self, loader: _TapLoader, lane: int, designed: Expr) -> Expr:
        m, control, code, fixed = self.m, self.control, loader.code, self.plan.fixed
        taps, last = self._taps(lane), len(fixed.codes) - 1
        # Where the taps must mirror, only the first half of a set counts.
        kept = [min(tap, last - tap) if tap and fixed.mirror_sign else tap for tap in taps]
        banks = Memory(f"banks{lane}", code.bits, 2 * loader.depth, code.signed, (), "no_rw_check")
        m.memory(banks)
        needed = max(tap or 0 for tap in kept)
        is_mine = None if loader.index is None or needed == last else loader.index <= needed
        m.clocked(when(all_of(loader.take, is_mine), assign(banks[loader.write_address], code)))
        word = control.delay(f"bank_word{lane}", banks[self._read_address(loader, lane, kept)])
        value = addend(word, designed.bits)
        if fixed.mirror_sign < 0 and kept != taps:
            mirrored = [
                None if own is None else own != tap for own, tap in zip(taps, kept, strict=True)
            ]
            negates = all_of(self._flag(f"is_mirrored{lane}", mirrored))
            value = mux(control.delay(f"negates{lane}", negates), 0 - value, value)
        # A step without a tap reads the ROM's zero, since nothing has written its word of RAM.
        has_tap = self._flag(f"has_tap{lane}", [tap is not None for tap in taps])
        from_bank = control.delay(f"from_bank{lane}", all_of(loader.is_reloaded, has_tap))
        return mux(from_bank, value, designed)

    def _flag(self, name: str, words: Sequence[bool | None]) -> Expr | None:
        flag = self.control.flag(name, words)
        return None if flag is None else self._in_time(f"{name}_late", flag)

    def _read_address(self, loader: _TapLoader, lane: int, taps: Sequence[int | None]) -> Expr:
        """Another lane's, if that reads the same words."""
        control, name = self.control, f"bank_place{lane}"
        words = tuple(None if tap is None else tap % loader.depth for tap in taps)
        for others, address in self._read_addresses.items():
            if all(own in (None, other) for own, other in zip(words, others, strict=True)):
                return address
        place = None
        if loader.depth > 1:
            value = None
            if control.next_word is not None and words == tuple(reversed(range(loader.depth))):
                value = loader.depth - 1 - control.next_word
            if value is None:
                value = control.by_word(name, words, signal("", loader.write_address.bits - 1))
            place = control.hold(name, value)
        address = self._in_time(f"bank_address{lane}", concatenate(place, loader.bank))
        return self._read_addresses.setdefault(words, address)

    def _loader(self) -> _TapLoader:
        m, plan, fmt = self.m, self.plan, self.plan.fixed.coefficients
        m.heading("Reloading")
        m.comment(
            "A new set goes to the bank that is not in use. Once it is whole, the banks swap "
            "between the last output of the samples that came before it and the next output."
        )
        count = len(plan.fixed.codes)
        depth = min(plan.pitch * plan.fixed.rate.up, count)
        code = m.drive(
            signal("code", fmt.bits, signed=fmt.signed), m["s_axis_reload_tdata"].resize(fmt.bits)
        )
        pending = m.register("pending", note="a whole set waits for its first output")
        bank, reloaded = m.register("bank"), m.register("reloaded", note="else the ROMs are in use")
        m.drive(m["s_axis_reload_tready"], ~pending & ~m.rst)
        take = m.wire("take", m["s_axis_reload_tvalid"] & m["s_axis_reload_tready"])
        index = counter(m, "load_index", count)
        word = index if depth == count else counter(m, "load_word", depth)
        is_last = take if index is None else m.wire("take_last", take & index.equals(count - 1))
        counters = {each: top for each, top in ((index, count), (word, depth)) if each is not None}
        swap = self._swap(pending)
        m.clocked(
            when(take, (assign(each, following(each, top)) for each, top in counters.items())),
            when(is_last, assign(pending, 1)),
            when(swap, assign(pending, 0), assign(bank, ~bank), assign(reloaded, 1)),
            when(m.rst | is_last, (assign(each, 0) for each in counters)),
            when(m.rst, (assign(each, 0) for each in (pending, bank, reloaded))),
        )
        return _TapLoader(
            depth=depth,
            code=code,
            take=take,
            index=index,
            write_address=m.wire("load_address", concatenate(word, ~bank)),
            bank=m.wire("read_bank", bank ^ swap),
            is_reloaded=self._in_time("was_reloaded", reloaded | swap),
        )

    def _swap(self, pending: Signal) -> Signal:
        """High for the clock in which no output that belongs to the old set is left to issue."""
        m, control, channels = self.m, self.control, self.plan.channels
        backlog = control.backlog
        note = "samples that have arrived for the waiting set"
        fresh = m.register("fresh", 1 if backlog is None else backlog.bits, note=note)
        is_new = None
        if (channel := counter(m, "input_channel", channels)) is not None:
            m.load([assign(channel, following(channel, channels))], enable=m.accept, resets=[0])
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
