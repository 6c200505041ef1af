"""What every Verilog architecture hands back."""

from dataclasses import dataclass

from tapwright.base.interval import Interval


@dataclass(frozen=True)
class Wire:
    """An internal signal of the module, with the range that it is proved to keep."""

    name: str
    bits: int
    range: Interval


@dataclass(frozen=True, kw_only=True)
class Hardware:
    # NAME.v, and NAME.vhd if the filter asks for it.
    text: str
    vhdl: str | None = None
    # Clocks from the edge that accepts a sample to the edge that can take its output.
    latency: int
    # Clocks between accepted samples when neither side waits.
    cycles_per_sample: int
    # The structure in a phrase, such as "9 adders in the multiplier block".
    summary: str
    wires: tuple[Wire, ...] = ()

    def describe(self) -> str:
        clocks = self.cycles_per_sample
        pace = "one sample a clock" if clocks == 1 else f"{clocks} clocks a sample"
        return f"{self.summary}; {pace}, latency {self.latency}"
