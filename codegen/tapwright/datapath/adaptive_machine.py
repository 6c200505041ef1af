"""The small processor that runs an adaptive filter on one multiplier, and its schedule.

A statement is  target = limit(addend + round((sum of products) / 2**shift)).  It takes a clock for
each product, and its `Finish` says how it shifts, rounds and limits.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from tapwright.base.interval import Interval

# Clocks from a statement's last instruction to the first that can read its target.
LATENCY = 3


@dataclass(frozen=True)
class Register:
    """A word of the register file. `range` is proved, or kept by a limit."""

    name: str
    range: Interval
    initial: int = 0


def constant(name: str, value: int) -> Register:
    return Register(name, Interval(value, value), value)


ZERO = constant("ZERO", 0)


class Round(StrEnum):
    FLOOR = "FLOOR"
    TO_ZERO = "TO_ZERO"
    NEAREST = "NEAREST"
    RANDOM = "RANDOM"


class Addend(StrEnum):
    REGISTER = "REGISTER"
    X = "INPUT_X"
    D = "INPUT_D"
    MINUS_D = "MINUS_D"
    QUOTIENT = "QUOTIENT"


class Store(StrEnum):
    NEVER = "NEVER"
    ALWAYS = "ALWAYS"
    ADAPTING = "IF_ADAPTING"
    SOLVED = "IF_SOLVED"


@dataclass(frozen=True)
class Finish:
    """How a statement ends. A `shift` that is text names a register that the divider sets."""

    name: str
    meaning: str
    shift: int | str = 0
    rounding: Round = Round.FLOOR
    addend: Addend = Addend.REGISTER
    # The bits to which the result saturates; None where it is proved to fit its register.
    limit: int | None = None
    store: Store = Store.ALWAYS
    # Clocks until what it writes can be read.
    latency: int = LATENCY
    # What it reads and writes outside the register file, by any name.
    reads: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()


IDLE = Finish("IDLE", "wait for an operand", store=Store.NEVER)
MORE = Finish("MORE", "the sum goes on", store=Store.NEVER)


@dataclass(frozen=True)
class Product:
    a: Register
    b: Register
    is_subtracted: bool = False

    @property
    def range(self) -> Interval:
        values = self.a.range * self.b.range
        return -values if self.is_subtracted else values

    @property
    def ordered(self) -> "Product":
        """With the wider operand first, so that the multiplier has one narrow side."""
        a, b = sorted((self.a, self.b), key=lambda register: -register.range.bits)
        return Product(a, b, self.is_subtracted)


NO_PRODUCT = Product(ZERO, ZERO)


@dataclass(frozen=True)
class Statement:
    """Also an instruction, when it has one product. An int `target` is a row of the energies."""

    target: Register | int
    finish: Finish
    products: tuple[Product, ...] = (NO_PRODUCT,)
    addend: Register = ZERO

    @property
    def reach(self) -> int:
        """The greatest magnitude of its sum, or of any part of it."""
        return sum(product.range.magnitude for product in self.products)

    @property
    def registers(self) -> Iterator[Register]:
        for product in self.products:
            yield from (product.a, product.b)
        yield self.addend
        if isinstance(self.target, Register):
            yield self.target

    def instructions(self) -> list["Statement"]:
        *first, last = (product.ordered for product in self.products)
        ending = Statement(self.target, self.finish, (last,), self.addend)
        return [*(Statement(ZERO, MORE, (product,)) for product in first), ending]


def schedule(statements: Sequence[Statement]) -> list[Statement]:
    """An instruction for each clock, with the same effect as the statements in their order.

    Each statement takes the first run of free clocks at which its operands are ready, so later
    ones fill the waits of earlier ones.
    """
    slots: dict[int, Statement] = {}
    ready: dict[str, int] = defaultdict(int)
    released: dict[str, int] = defaultdict(int)  # the clock after the last use
    for statement in statements:
        instructions = statement.instructions()
        accesses = [_accesses(instruction) for instruction in instructions]
        start = 0
        for offset, (reads, writes) in enumerate(accesses):
            clocks = [*(ready[name] for name in reads), *(released[name] for name in writes)]
            start = max(start, max(clocks) - offset)
        while any(start + offset in slots for offset in range(len(instructions))):
            start += 1
        for clock, (reads, writes) in enumerate(accesses, start):
            slots[clock] = instructions[clock - start]
            for name in (*reads, *writes):
                released[name] = max(released[name], clock + 1)
            ready.update(dict.fromkeys(writes, clock + statement.finish.latency))
    return [slots.get(clock, Statement(ZERO, IDLE)) for clock in range(max(slots) + 1)]


def _accesses(instruction: Statement) -> tuple[list[str], list[str]]:
    """The names of what it reads, and of what it writes."""
    (product,), finish, target = instruction.products, instruction.finish, instruction.target
    reads = [product.a.name, product.b.name, instruction.addend.name, *finish.reads]
    if isinstance(target, int):
        return [*reads, f"energy {target}"], [f"energy {target}", *finish.writes]
    return reads, [*([] if finish.store is Store.NEVER else [target.name]), *finish.writes]
