"""The self-checking Verilog testbench, and the vector files that it reads."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate

from tapwright.base.render import render
from tapwright.model.check import Case
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive, FixedFilter
from tapwright.model.hardware import Hardware
from tapwright.verify.hdl import ports as hdl_ports


@dataclass(frozen=True)
class _Vectors:
    """One file for `$readmemh`, and the array that it fills."""

    role: str
    meaning: str
    bits: int
    # The words of each case.
    words: list[list[int]]

    @property
    def count(self) -> int:
        return sum(map(len, self.words))

    def text(self, titles: Iterable[str]) -> str:
        digits = -(-self.bits // 4)
        lines = [f"// {self.meaning}"]
        for title, words in zip(titles, self.words, strict=True):
            lines += [f"// {title}", *(f"{word % (1 << self.bits):0{digits}x}" for word in words)]
        return "\n".join(lines) + "\n"


def emit_testbench(filter: Filter, hardware: Hardware, cases: Sequence[Case]) -> dict[str, str]:
    """`NAME_tb.v` and its `NAME_*.hex` files, by file name."""
    fixed = filter.fixed
    vectors = _vectors(fixed, cases)
    titles = [case.name.replace('"', "'") for case in cases]
    lengths = [len(case.x) for case in cases]
    bench = render(
        "verilog/testbench.v.j2",
        name=filter.name,
        inputs=hdl_ports.input_ports(fixed),
        outputs=hdl_ports.output_ports(fixed),
        vectors=vectors,
        stimuli=list(zip(titles, accumulate(lengths, initial=0), lengths, strict=False)),
        title_length=max(map(len, titles)),
        samples=sum(lengths),
        padding=hdl_ports.input_word(fixed).padding,
        latency=hardware.latency,
        cycles_per_sample=hardware.cycles_per_sample,
        patience=hdl_ports.patience(
            fixed, cycles_per_sample=hardware.cycles_per_sample, latency=hardware.latency
        ),
        weights=fixed.weight_count if isinstance(fixed, FixedAdaptive) else 0,
        weight_clocks=hdl_ports.WEIGHT_CLOCKS,
    )
    files = {f"{filter.name}_{each.role}.hex": each.text(titles) for each in vectors}
    return {f"{filter.name}_tb.v": bench, **files}


def _vectors(fixed: FixedFilter, cases: Sequence[Case]) -> list[_Vectors]:
    source, sink = hdl_ports.input_word(fixed), hdl_ports.output_word(fixed)
    inputs = [source.pack(case.x, case.d) for case in cases]
    outputs = [sink.pack(case.y, case.e) for case in cases]
    vectors = [
        _Vectors("input", "s_axis_tdata for each sample", source.bits, inputs),
        _Vectors("output", "The reference's m_axis_tdata for each sample", sink.bits, outputs),
    ]
    if isinstance(fixed, FixedAdaptive):
        adapt = [hdl_ports.adapt_flags(case) for case in cases]
        weights = [case.weights.tolist() for case in cases if case.weights is not None]
        meaning = "The reference's weights after each stimulus"
        vectors += [
            _Vectors("adapt", "adapt for each sample", 1, adapt),
            _Vectors("weights", meaning, fixed.coefficients.bits, weights),
        ]
    return vectors
