"""The constants in NAME.h, with which firmware turns codes into physical units."""

from dataclasses import dataclass

from tapwright.model.filter import Filter
from tapwright.model.rate import Rate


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
    if not filter.interface.has_step:
        add("CHANNELS", filter.channels, "samples in a frame")
        comment = "the most frames that n frames give"
        macros.append(Macro(f"{filter.name}_MAX_OUTPUTS(n)", _max_outputs(filter.rate), comment))
    return macros


def _max_outputs(rate: Rate) -> str:
    """ceil(n * up / down), in a form whose steps overflow only if the result does."""
    down, up = rate.period
    if down == 1:
        return "(n)" if up == 1 else f"((n) * {up}u)"
    if up == 1:
        return f"(((n) + {down - 1}u) / {down}u)"
    rest = f"(size_t)(((((n) % {down}u) * {up}uL) + {down - 1}u) / {down}u)"
    return f"((((n) / {down}u) * {up}u) + {rest})"
