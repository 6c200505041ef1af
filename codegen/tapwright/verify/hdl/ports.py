"""The ports that a filter's module must have, and how codes lie in its stream words."""

from dataclasses import dataclass

from tapwright.base.arrays import Codes
from tapwright.base.formats import Format
from tapwright.model.check import Case
from tapwright.model.fixed import FixedAdaptive, FixedFilter

# An idle adaptive module shows the weight that `weight_index` selects after this many clocks.
WEIGHT_CLOCKS = 4


@dataclass(frozen=True)
class Word:
    """A `tdata` word: `fields` codes of one format, each padded to whole bytes, lowest first."""

    format: Format
    fields: int

    @property
    def bits(self) -> int:
        return self.fields * self.format.padded_bits

    @property
    def padding(self) -> int:
        """A mask of the bits that belong to no code."""
        step = self.format.padded_bits
        spare = (1 << step) - (1 << self.format.bits)
        return sum(spare << (field * step) for field in range(self.fields))

    def pack(self, *columns: Codes | None) -> list[int]:
        """One word for each row, with the padding sign-extended. Absent columns are left out."""
        step = self.format.padded_bits
        rows = zip(*(column.tolist() for column in columns if column is not None), strict=True)
        return [
            sum((code % (1 << step)) << (field * step) for field, code in enumerate(row))
            for row in rows
        ]

    def unpack(self, words: list[int], field: int) -> list[int]:
        """One field of each word. The padding is read too, so wrong padding is a wrong code."""
        step = self.format.padded_bits
        patterns = [(word >> (field * step)) % (1 << step) for word in words]
        return [to_signed(bits, step) for bits in patterns] if self.format.signed else patterns


def to_signed(pattern: int, bits: int) -> int:
    return pattern - (pattern >> (bits - 1) << bits)


def adapt_flags(case: Case) -> list[int]:
    """The level of `adapt` with each sample."""
    return [1] * len(case.x) if case.adapt is None else [int(flag) for flag in case.adapt]


def input_word(fixed: FixedFilter) -> Word:
    """`x`, or `{d, x}` for an adaptive filter."""
    return Word(fixed.input, 2 if isinstance(fixed, FixedAdaptive) else 1)


def output_word(fixed: FixedFilter) -> Word:
    """`y`, or `{e, y}` for an adaptive filter."""
    return Word(fixed.output, 2 if isinstance(fixed, FixedAdaptive) else 1)


def input_ports(fixed: FixedFilter) -> dict[str, int]:
    """Widths by name, without the clock."""
    ports = {
        "rst": 1,
        "s_axis_tdata": input_word(fixed).bits,
        "s_axis_tvalid": 1,
        "m_axis_tready": 1,
    }
    if isinstance(fixed, FixedAdaptive):
        ports |= {"adapt": 1, "weight_index": max(1, (fixed.weight_count - 1).bit_length())}
    return ports


def output_ports(fixed: FixedFilter) -> dict[str, int]:
    ports = {"s_axis_tready": 1, "m_axis_tdata": output_word(fixed).bits, "m_axis_tvalid": 1}
    if isinstance(fixed, FixedAdaptive):
        ports["weight"] = fixed.coefficients.bits
    return ports


def memory_words(fixed: FixedFilter) -> int:
    """About how many words the filter stores; a module may take a clock to clear each."""
    return fixed.weight_count**2 if isinstance(fixed, FixedAdaptive) else len(fixed.codes)


def patience(fixed: FixedFilter, *, cycles_per_sample: int, latency: int) -> int:
    """Clocks without a transfer after which a module counts as hung."""
    return 8 * (latency + cycles_per_sample) + 4 * memory_words(fixed) + 1000
