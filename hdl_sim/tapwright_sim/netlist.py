"""A flat module on one clock: logic cells, registers and memories, joined by numbered nets."""

from dataclasses import dataclass

# A net's number, or the constant "0", "1" or "x".
Bit = int | str
# Least significant first.
Bits = tuple[Bit, ...]

# The type of the cell that reads a memory at the address on its input A.
READ = "read"


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A piece of logic. `type` and the names of its inputs are those of the Yosys cell library."""

    type: str
    inputs: dict[str, Bits]
    output: Bits
    # The inputs that are two's complement.
    signed: frozenset[str] = frozenset()
    # The name of the memory, for a `READ`.
    memory: str | None = None


@dataclass(frozen=True, kw_only=True)
class Register:
    name: str
    d: Bits
    q: Bits
    # "x" where the text gives no initial value.
    init: Bits


@dataclass(frozen=True, kw_only=True)
class WritePort:
    address: Bits
    data: Bits
    # One for each bit of the data.
    enable: Bits


@dataclass(frozen=True, kw_only=True)
class Memory:
    name: str
    # The address of the first word.
    offset: int
    # The initial value of each word.
    init: tuple[Bits, ...]
    # Where two write the same bit, the later one wins.
    writes: tuple[WritePort, ...]


@dataclass(frozen=True, kw_only=True)
class Netlist:
    """Only what can reach an output is kept. Each cell comes after the cells that it reads."""

    name: str
    clock: str
    # Without the clock.
    inputs: dict[str, Bits]
    outputs: dict[str, Bits]
    cells: tuple[Cell, ...]
    registers: tuple[Register, ...]
    memories: tuple[Memory, ...]
    # The other wires that have a name in the text.
    wires: dict[str, Bits]

    @property
    def size(self) -> int:
        """A measure of the work in one clock."""
        return len(self.cells) + len(self.registers) + sum(len(m.writes) for m in self.memories)


def is_undefined(bits: Bits) -> bool:
    return all(bit == "x" for bit in bits)


def chunks(bits: Bits, width: int) -> list[Bits]:
    return [bits[start : start + width] for start in range(0, len(bits), width)]
