"""C's integer types and literals, and the state's layout."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.base.formats import Format
from tapwright.base.interval import Interval


@dataclass(frozen=True)
class CType:
    name: str
    bits: int
    signed: bool = True

    @property
    def range(self) -> Interval:
        return Format(self.signed, self.bits, 0).codes

    @property
    def is_wide(self) -> bool:
        """Whether this is a struct of limbs, for values that no C integer holds."""
        return self.bits > 64

    @property
    def dtype(self) -> str:
        """NumPy's name for this integer type."""
        return f"{'' if self.signed else 'u'}int{self.bits}"

    @property
    def is_exact(self) -> bool:
        """Whether it has `bits` bits on every processor, so that a cast to it wraps there."""
        return self.name == f"{self.dtype}_t"

    def literal(self, value: int) -> str:
        """A constant to store in this type, and of its signedness."""
        return literal(value) if self.signed else f"{value}u"

    def __str__(self) -> str:
        return self.name


def integer_type(bits: int, signed: bool = True) -> CType:
    """The narrowest type of <stdint.h> with at least `bits` bits, which is at most 64."""
    width = next(width for width in (8, 16, 32, 64) if bits <= width)
    # A TI C2000 has no int8_t. Where there is one, int_least8_t is the same type.
    size = "_least8" if width == 8 else width
    return CType(f"{'' if signed else 'u'}int{size}_t", width, signed)


INT16, INT32, INT64 = integer_type(16), integer_type(32), integer_type(64)
# The processor's own word, of which C promises 16 bits.
INT = CType("int", 16)
UINT8, UINT16, UINT32 = (integer_type(bits, signed=False) for bits in (8, 16, 32))


def format_type(fmt: Format) -> CType:
    return integer_type(fmt.bits, fmt.signed)


def literal(value: int) -> str:
    """A constant of at most 64 bits. C99 gives a plain decimal a type that holds it."""
    # The magnitude of the least value does not fit the type that the value itself fits.
    return {-(2**31): "INT32_MIN", -(2**63): "INT64_MIN"}.get(value, str(value))


def table_rows(items: Sequence[str], width: int = 92) -> list[str]:
    """The items of an initializer, in aligned columns."""
    column = max(map(len, items)) + 1
    count = 1 << max(width // (column + 1), 1).bit_length() - 1
    cells = [f"{item},".rjust(column) for item in items]
    return [" ".join(cells[start : start + count]) for start in range(0, len(cells), count)]


@dataclass(frozen=True)
class Field:
    """A member of the state. `shape` is empty for a scalar."""

    type: CType
    name: str
    shape: tuple[int, ...] = ()
    comment: str = ""
    # Where its type is a struct that the header declares.
    members: tuple["Field", ...] = ()

    @classmethod
    def struct(
        cls, type: str, members: Sequence["Field"], name: str, shape: tuple[int, ...]
    ) -> "Field":
        return cls(CType(type, 0), name, shape, members=tuple(members))

    @property
    def declaration(self) -> str:
        return f"{self.type} {self.name}{''.join(f'[{size}]' for size in self.shape)};"

    @property
    def alignment(self) -> int:
        """In bytes, where each integer is aligned to its own size."""
        if self.members:
            return max(member.alignment for member in self.members)
        return 4 if self.type.is_wide else self.type.bits // 8

    @property
    def bytes(self) -> int:
        element = state_bytes(self.members) if self.members else self.type.bits // 8
        return element * math.prod(self.shape)


def state_bytes(fields: Sequence[Field]) -> int:
    """The size of a struct of these fields."""
    size = 0
    for field in fields:
        size += -size % field.alignment + field.bytes
    return size + -size % max(field.alignment for field in fields)
