"""A serial FIR's rings: their addresses, their RAMs, and the copies from one to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from tapwright.base.interval import Interval
from tapwright.datapath.serial_history import LaneRing, RingChain, RingLayout, wants_blocks
from tapwright.emit.rtl.delay_lines import following
from tapwright.emit.rtl.serial_sequencer import FirSequencer, counter
from tapwright.model.rtl.expressions import (
    LOW,
    Expr,
    Memory,
    Selectable,
    Signal,
    all_of,
    concatenate,
    literal,
    mux,
    signal,
)
from tapwright.model.rtl.module import Module
from tapwright.model.rtl.statements import assign, when


@dataclass(frozen=True)
class _WritePort:
    """Where and when a ring is written."""

    enable: Expr
    address: Selectable


@dataclass(frozen=True)
class _Modulo:
    """Addresses that wrap at `depth`."""

    depth: int

    @property
    def bits(self) -> int:
        return (self.depth - 1).bit_length()

    @property
    def is_natural(self) -> bool:
        return self.depth == 1 << self.bits

    def step(self, distance: int) -> int:
        """The same move backward, from -depth to -1, in one bit more than an address."""
        return (distance % self.depth - self.depth) % (2 << self.bits)

    def add(self, m: Module, name: str, address: Signal, step: Expr) -> tuple[Expr, Expr]:
        """The moved address, and whether the same move forward passes the ring's end."""
        moved = m.wire(name, address.resize(self.bits + 1) + step)
        back = mux(moved.sign, literal(self.depth, self.bits), 0)
        return moved.resize(self.bits) + back, ~moved.sign


def emit_history(control: FirSequencer, history: RingLayout) -> dict[str, Signal]:
    """Each ring's sample, by the ring's name, two clocks after its step is issued."""
    m = control.m
    m.heading("History")
    m.comment(
        "Each RAM is a ring with one part of the history. The input writes the first, and a word "
        "that one ring has read is copied to the next if that will need it. No word is used that "
        "was read in the clock that wrote it, so the RAMs need no bypass logic. They cannot be "
        "cleared in one clock, so samples from before the reset are read as zero."
    )
    (x,) = m.inputs
    samples = {r.name: replace(x, name=r.name) for chain in history.chains for r in chain.rings}
    m.declare(*samples.values())
    heads: dict[int, _WritePort] = {}
    for depth in sorted({chain.rings[0].depth for chain in history.chains if not chain.entry}):
        head = counter(m, f"head{len(heads) or ''}", depth, "where the input writes")
        assert head is not None
        m.load([assign(head, following(head, depth))], enable=m.accept, resets=[0])
        heads[depth] = _WritePort(m.accept, head)
    for chain in history.chains:
        _ChainWriter(control, history, chain).emit(samples, heads)
    return samples


class _ChainWriter:
    def __init__(self, control: FirSequencer, history: RingLayout, chain: RingChain) -> None:
        self.control, self.m, self.plan, self.chain = control, control.m, history.plan, chain
        self.name, self.ring = chain.rings[0].name, _Modulo(chain.depth)
        self.attribute = "no_rw_check" + ', ram_style = "block"' * wants_blocks(history.plan)
        self.ages = history.walk(chain)
        # Before the address gets this far, the rings after the first have not been written.
        self.lag = chain.pitch * self.plan.channels
        self._gates: dict[object, Signal] = {}
        self._delayed: Signal | None = None

    def emit(self, samples: dict[str, Signal], heads: dict[int, _WritePort]) -> None:
        m, chain = self.m, self.chain
        first, last = chain.rings[0], chain.rings[-1]
        names = first.name if first is last else f"{first.name} to {last.name}"
        m.heading(f"Ring {names}: x[n-{first.span.start}] to x[n-{last.span[-1]}]")
        self._address()
        if entry := chain.entry:
            ages = zip((age for row in self.ages for age in row), entry.source.ages, strict=True)
            offsets = [
                own - age if word in entry.words and age is not None else None
                for word, (own, age) in enumerate(ages)
            ]
            port = self._copy(f"{self.name}_entry", offsets, f"from {entry.source.name}")
            self._ring(first, port, samples[entry.source.name], samples)
        else:
            self._ring(first, heads[first.depth], m.inputs[0], samples)
        if chain.handed:
            offsets = [chain.pitch if w in chain.handed else None for w in range(len(chain.ages))]
            port = self._copy(f"{self.name}_onward", offsets, "from each ring to the next")
            for source, ring in pairwise(chain.rings):
                self._ring(ring, port, samples[source.name], samples)

    def _address(self) -> None:
        """The address, under a count of laps that tells the samples from before the reset."""
        m, plan, name, ring = self.m, self.plan, self.name, self.ring
        rows, channels = self.ages, plan.channels
        within = [
            None if after is None else (age - after) * channels
            for row in rows
            for age, after in zip(row, [*row[1:], None], strict=True)
        ]
        again = [1 + (row[-1] - row[0]) * channels for row in rows]
        onward = [
            stride + (row[-1] - after[0]) * channels
            for stride, row, after in zip(plan.strides, rows, [*rows[1:], rows[0]], strict=True)
        ]
        oldest, newest = max(map(max, rows)), min(map(min, rows))
        start = (plan.newest[0] - rows[0][0]) * channels
        # From this lap on, the address never again goes back to an unwritten word.
        back = (oldest - newest + 1) * channels - 1 + self.lag
        filled = max(-(-back // ring.depth) - 1, 0).bit_length()
        farthest = max(move for move in (*within, *again, *onward) if move is not None)
        reach = Interval(
            (plan.newest[0] - oldest) * channels,
            max(start, (ring.depth << filled) + max(farthest, 1) - 1),
        )
        lap_bits = Interval(reach.low // ring.depth, reach.high // ring.depth).bits
        move_bits = lap_bits + ring.bits + (not ring.is_natural)

        def coded(moves: Sequence[int | None]) -> list[int | None]:
            def code(move: int) -> int:
                return move // ring.depth << ring.bits + 1 | ring.step(move)

            return [
                None if move is None else (move if ring.is_natural else code(move)) % 2**move_bits
                for move in moves
            ]

        shape, label = signal("", move_bits), f"{name}_move"
        ending = self.control.between(label, coded(onward), coded(again), shape)
        note = "" if ring.is_natural else f"{{whole laps, the rest - {ring.depth}}}"
        move = self.control.hold(label, self.control.at_end(label, ending, coded(within)), note)
        self.place = place = m.register(
            f"{name}_place", lap_bits + ring.bits, signed=True, note="{laps since reset, address}"
        )
        self.address = m.wire(f"{name}_address", place.resize(ring.bits).as_unsigned())
        if ring.is_natural:
            moved = place + move
        else:
            address, carry = ring.add(m, f"{name}_moved", self.address, move.resize(ring.bits + 1))
            laps = place.field(ring.bits, lap_bits) + move.field(ring.bits + 1, lap_bits)
            moved = concatenate(laps + concatenate(literal(0, lap_bits - 1), carry), address)
        self.full = m.register(f"{name}_full", note="no sample from before the reset is left")
        high = place.field(ring.bits + filled, lap_bits - filled - 1).any()
        self.control.flush(
            when(self.control.issue, assign(place, moved)),
            when(~place.sign & high, assign(self.full, 1)),
            when(m.rst, assign(place, self._place_of(start)), assign(self.full, 0)),
        )

    def _place_of(self, sample: int) -> int:
        lap, address = divmod(sample, self.ring.depth)
        return (lap << self.ring.bits) + address

    def _copy(self, name: str, offsets: list[int | None], note: str) -> _WritePort:
        """A port that writes, two clocks after each of these words, so many frames on from the
        address that was read then."""
        m, control, ring = self.m, self.control, self.ring
        is_due = control.flag(f"{name}_due", [each is not None for each in offsets])
        enable = control.delay(f"{name}_next", all_of(control.busy, is_due))
        enable = control.delay(f"{name}_write", enable, f"copies a word {note}")
        if self._delayed is None:
            self._delayed = control.delay(f"{self.name}_was_at", self.address)
        address: Expr = self._delayed
        words = [
            None if each is None else each * self.plan.channels % ring.depth for each in offsets
        ]
        if any(words):
            if not ring.is_natural:
                words = [None if each is None else ring.step(each) for each in words]
            offset = control.by_word(name, words, signal("", ring.bits + (not ring.is_natural)))
            if len(set(words) - {None}) > 1:
                offset = control.delay(f"{name}_offset", control.hold(f"{name}_ahead", offset))
            if ring.is_natural:
                address += offset
            else:
                address, _ = ring.add(m, f"{name}_moved", self._delayed, offset)
        return _WritePort(enable, control.delay(f"{name}_address", address))

    def _gate(self, ring: LaneRing) -> Signal:
        """Whether the word that the RAM puts out is a sample that this step needs."""
        is_first, reads = ring is self.chain.rings[0], tuple(age is not None for age in ring.ages)
        if (is_first, reads) not in self._gates:
            written = ~self.place.sign if is_first else self.place >= self._place_of(self.lag)
            value = all_of(self.full | written, self.control.flag(f"{ring.name}_needed", reads))
            self._gates[is_first, reads] = self.control.delay(f"{ring.name}_counts", value)
        return self._gates[is_first, reads]

    def _ring(
        self, ring: LaneRing, port: _WritePort, source: Signal, samples: dict[str, Signal]
    ) -> None:
        # An unsigned sample's sign bit is always 0, so the RAMs leave it out.
        m, fmt, bits = self.m, self.plan.fixed.input, _Modulo(ring.depth).bits
        self.control.flush()
        m.gap()
        gate = self._gate(ring)
        memory = Memory(f"{ring.name}_ring", fmt.bits, ring.depth, fmt.signed, (), self.attribute)
        m.memory(memory)
        word = m.register(f"{ring.name}_word", fmt.bits, signed=fmt.signed)
        value = word if fmt.signed else concatenate(LOW, word, signed=True)
        self.control.flush(
            when(
                m.advance,
                assign(word, memory[self.address.resize(bits)]),
                assign(samples[ring.name], mux(gate, value, 0)),
            ),
            when(port.enable, assign(memory[port.address.resize(bits)], source.resize(fmt.bits))),
        )
