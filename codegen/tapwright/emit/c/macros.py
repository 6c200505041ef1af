"""The constants in NAME.h, with which firmware turns codes into physical units."""

from dataclasses import dataclass

from tapwright.emit.c.signatures import Signatures
from tapwright.model.filter import Filter


@dataclass(frozen=True)
class Macro:
    symbol: str
    value: str
    comment: str


def header_macros(filter: Filter) -> list[Macro]:
    fixed, macros = filter.fixed, []

    def add(suffix: str, value: float, comment: str) -> None:
        """An int gives an integer constant, and a float a double that reads back exactly."""
        text = f"({value!r})" if value < 0 else repr(value)
        macros.append(Macro(f"{filter.name}_{suffix}", text, comment))

    add("INPUT_FRAC_BITS", int(fixed.input.frac), str(fixed.input))
    add("OUTPUT_FRAC_BITS", int(fixed.output.frac), str(fixed.output))
    add("OUTPUT_LSB", float(filter.output_lsb), f"one output code, in {filter.output_unit}")
    if filter.sample_rate:
        add("SAMPLE_RATE", float(filter.sample_rate), "of the input, in Hz")
    if filter.delay is not None:
        add("DELAY", float(filter.delay), "in input samples")
    if most := Signatures(filter.name, filter.interface).max_outputs:
        add("CHANNELS", filter.channels, "samples in a frame")
        comment = "the most frames that n frames give"
        macros.append(Macro(f"{filter.name}_MAX_OUTPUTS(n)", most, comment))
    return macros
