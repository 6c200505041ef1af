"""The small processor that runs an adaptive filter on one multiplier, and its schedule.

An equation is  target = limit(addend + round((sum of products) / 2**shift)).  It takes a clock for
each product, or on a narrow multiplier for each digit of one. Its `Opcode` says how it shifts,
rounds and limits.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from tapwright.base.interval import Interval

# Clocks from an equation's last instruction to the first that can read its target.
LATENCY = 5


@dataclass(frozen=True)
class FileRegister:
    """A word of the register file. `range` is proved, or kept by a limit."""

    name: str
    range: Interval
    initial: int = 0


def constant(name: str, value: int) -> FileRegister:
    return FileRegister(name, Interval(value, value), value)


ZERO = constant("ZERO", 0)


class Round(StrEnum):
    FLOOR = "FLOOR"
    TO_ZERO = "TO_ZERO"
    NEAREST = "NEAREST"
    RANDOM = "RANDOM"


class AddendSource(StrEnum):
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
class Opcode:
    """What the last instruction of an equation does.

    A `shift` that is text names a register that the divider sets.
    """

    name: str
    meaning: str
    shift: int | str = 0
    rounding: Round = Round.FLOOR
    addend: AddendSource = AddendSource.REGISTER
    # The bits to which the result saturates; None where it is proved to fit its register.
    limit: int | None = None
    store: Store = Store.ALWAYS
    # Clocks until what it writes can be read.
    latency: int = LATENCY
    # What it reads and writes outside the register file, by any name.
    reads: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()


IDLE = Opcode("IDLE", "wait for an operand", store=Store.NEVER)
MORE = Opcode("MORE", "the sum goes on", store=Store.NEVER)
NEXT_DIGIT = Opcode("NEXT_DIGIT", "the sum moves up by a digit, and goes on", store=Store.NEVER)


@dataclass(frozen=True)
class ProductTerm:
    a: FileRegister
    b: FileRegister
    is_subtracted: bool = False
    # In an instruction for a narrow multiplier, the digit of b that is taken.
    digit: int = 0

    @property
    def range(self) -> Interval:
        values = self.a.range * self.b.range
        return -values if self.is_subtracted else values

    @property
    def ordered(self) -> "ProductTerm":
        """With the wider operand first, so that the multiplier has one narrow side."""
        a, b = sorted((self.a, self.b), key=lambda register: -register.range.bits)
        return ProductTerm(a, b, self.is_subtracted)


NO_PRODUCT = ProductTerm(ZERO, ZERO)


@dataclass(frozen=True)
class Equation:
    """Also an instruction, when it has one product. An int `target` is a row of the energies."""

    target: FileRegister | int
    opcode: Opcode
    products: tuple[ProductTerm, ...] = (NO_PRODUCT,)
    addend: FileRegister = ZERO

    @property
    def bound(self) -> int:
        """The greatest magnitude of its sum, or of any part of it."""
        return sum(product.range.magnitude for product in self.products)

    @property
    def registers(self) -> Iterator[FileRegister]:
        for product in self.products:
            yield from (product.a, product.b)
        yield self.addend
        if isinstance(self.target, FileRegister):
            yield self.target

    def instructions(self, digit_bits: int | None) -> list["Equation"]:
        """One for each product; or for each digit of each b, highest first, by Horner's rule."""
        products = [product.ordered for product in self.products]
        lengths = [-(-each.b.range.bits // digit_bits) if digit_bits else 1 for each in products]
        made: list[Equation] = []
        for digit in reversed(range(max(lengths))):
            *first, last = (
                replace(product, digit=digit)
                for product, length in zip(products, lengths, strict=True)
                if digit < length
            )
            made += [Equation(ZERO, MORE, (product,)) for product in first]
            ending = Equation(ZERO, NEXT_DIGIT) if digit else self
            made.append(replace(ending, products=(last,)))
        return made


def schedule(equations: Sequence[Equation], digit_bits: int | None) -> list[Equation]:
    """An instruction for each clock, with the same effect as the equations in their order.

    Each equation takes the first run of free clocks at which its operands are ready, so later
    ones fill the waits of earlier ones.
    """
    slots: dict[int, Equation] = {}
    ready: dict[str, int] = defaultdict(int)
    released: dict[str, int] = defaultdict(int)  # the clock after the last use
    first_free = 0
    for equation in equations:
        while first_free in slots:
            first_free += 1
        instructions = equation.instructions(digit_bits)
        accesses = [_accesses(instruction) for instruction in instructions]
        start = first_free
        for offset, (reads, writes) in enumerate(accesses):
            clocks = [*(ready[name] for name in reads), *(released[name] for name in writes)]
            start = max(start, max(clocks) - offset)
        while taken := [c for c in range(start, start + len(instructions)) if c in slots]:
            start = taken[-1] + 1
        for clock, (reads, writes) in enumerate(accesses, start):
            slots[clock] = instructions[clock - start]
            for name in (*reads, *writes):
                released[name] = max(released[name], clock + 1)
            ready.update(dict.fromkeys(writes, clock + equation.opcode.latency))
    return [slots.get(clock, Equation(ZERO, IDLE)) for clock in range(max(slots) + 1)]


def _accesses(instruction: Equation) -> tuple[list[str], list[str]]:
    """The names of what it reads, and of what it writes."""
    (product,), opcode, target = instruction.products, instruction.opcode, instruction.target
    reads = [product.a.name, product.b.name, instruction.addend.name, *opcode.reads]
    if isinstance(target, int):
        return [*reads, f"energy {target}"], [f"energy {target}", *opcode.writes]
    return reads, [*([] if opcode.store is Store.NEVER else [target.name]), *opcode.writes]
