"""Delay lines, which give each interleaved channel a state of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tapwright.emit.rtl.frame import Frame
from tapwright.model.rtl.expressions import Expr, Memory, Signal, mux, signal
from tapwright.model.rtl.module import Module
from tapwright.model.rtl.statements import assign, when

_SHORTEST_IN_RAM = 7  # words: from here on, even a block RAM's addresses cost less than registers


@dataclass(frozen=True)
class _Ring:
    write: Signal
    read: Signal
    is_full: Signal


def counter(m: Module, name: str, count: int, note: str = "") -> Signal:
    """Declare a register that counts from 0 to `count` - 1."""
    return m.register(name, max((count - 1).bit_length(), 1), note=note)


def following(value: Signal, count: int) -> Expr:
    """The next value of such a register, which is 0 after the last."""
    return value + 1 if count == 1 << value.bits else mux(value.equals(count - 1), 0, value + 1)


class DelayLines:
    """Lines of one length that move together share their addresses."""

    def __init__(self, m: Frame) -> None:
        self._m = m
        self._rings: dict[tuple[Expr, int], _Ring] = {}
        self._recalled: dict[Signal, Signal] = {}

    def fits_ram(self, length: int) -> bool:
        """One channel at one rate has few long lines, and is kept free of RAM."""
        return length >= _SHORTEST_IN_RAM and not self._m.filter.interface.has_step

    def recall(self, state: Signal, enable: Expr, reset: int = 0) -> Signal:
        """What `state` last held for the channel that it is about to load."""
        if state not in self._recalled:
            stem = state.name.removesuffix("_n")
            self._recalled[state] = self.delay(
                state,
                self._m.filter.channels - 1,
                enable,
                lambda loads: state.name.replace(stem, f"{stem}_d{loads}"),
                reset,
            )
        return self._recalled[state]

    def delay(
        self, source: Signal, length: int, enable: Expr, name: Callable[[int], str], reset: int = 0
    ) -> Signal:
        """`source` as it was `length` loads ago. `name` names it at each delay."""
        if self.fits_ram(length):
            return self._in_ram(source, replace(source, name=name(length)), length, enable, reset)
        line = [source, *(replace(source, name=name(loads + 1)) for loads in range(length))]
        if length:
            self._m.declare(*line[1:], note="")
            self._m.load(list(map(assign, line[1:], line)), enable=enable, resets=[reset] * length)
        return line[-1]

    def _in_ram(self, source: Signal, end: Signal, length: int, enable: Expr, reset: int) -> Signal:
        m, ring = self._m, self._ring(enable, length)
        words = m.memory(
            Memory(f"line_{end.name}", end.bits, length, end.signed, attribute="no_rw_check")
        )
        m.declare(end, note="")
        m.clocked(
            when(enable, assign(words[ring.write], source)),
            when(m.rst | (enable & ~ring.is_full), assign(end, reset)).or_when(
                enable, assign(end, words[ring.read])
            ),
        )
        return end

    def _ring(self, enable: Expr, length: int) -> _Ring:
        if (enable, length) not in self._rings:
            m, stem = self._m, f"ring{len(self._rings)}"
            m.gap()
            m.comment(
                f"Addresses for delay lines of {length} words. A RAM cannot be cleared in one "
                "clock, so after a reset a line is not read until it is full."
            )
            write, read = (counter(m, f"{stem}_{port}", length) for port in ("write", "read"))
            m.declare(is_full := signal(f"{stem}_full"))
            moves = [
                assign(write, read),
                assign(read, following(read, length)),
                assign(is_full, is_full | read.equals(length - 1)),
            ]
            m.load(moves, enable=enable, resets=[0, 1, 0])
            self._rings[enable, length] = _Ring(write, read, is_full)
        return self._rings[enable, length]
