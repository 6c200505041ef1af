"""The self-checking testbenches, in Verilog and in VHDL, and the vector files that they share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tapwright.base.render import render
from tapwright.emit.rtl.vhdl_names import identifier
from tapwright.model.check import Case
from tapwright.model.filter import Filter
from tapwright.model.hardware import Hardware
from tapwright.model.interface import Interface, Port
from tapwright.model.spec import Language
from tapwright.verify.hdl.timing import WEIGHT_CLOCKS, Timing, describe_stimuli
from tapwright.verify.hdl.traffic import RELOAD_DATA, Traffic, data_inputs, handshakes, traffic_of
from tapwright.version import __version__

# Each language's file extension. Its template is LANGUAGE/testbench.EXTENSION.j2.
_EXTENSIONS = {Language.VERILOG: "v", Language.VHDL: "vhd"}
_RESET_CLOCKS = 4000  # for the resets at each phase, however short the stimuli
# The ROLE in NAME_ROLE.hex, where it is not the port's own name.
_ROLES = {
    "s_axis_tdata": "input",
    "m_axis_tdata": "output",
    "weight": "weights",
    RELOAD_DATA: "reload",
}


@dataclass(frozen=True)
class _Vectors:
    """The values of one port: a hex file, and the array that it fills."""

    port: Port
    meaning: str
    # The words of each stimulus.
    words: list[Sequence[int]]

    @property
    def role(self) -> str:
        return _ROLES.get(self.port.name, self.port.name)

    @property
    def count(self) -> int:
        return sum(map(len, self.words))

    def text(self, titles: Iterable[str]) -> str:
        bits = self.port.width
        digits = -(-bits // 4)
        lines = [f"// {self.meaning}"]
        for title, words in zip(titles, self.words, strict=True):
            lines += [f"// {title}", *(f"{word % (1 << bits):0{digits}x}" for word in words)]
        return "\n".join(lines) + "\n"


def emit_testbench(filter: Filter, hardware: Hardware, cases: Sequence[Case]) -> dict[str, str]:
    """`NAME_tb.v` and `NAME_tb.vhd`, as `filter.languages` asks, and their `NAME_*.hex` files."""
    timing = Timing(
        filter=filter, cycles_per_sample=hardware.cycles_per_sample, latency=hardware.latency
    )
    stimuli = [traffic_of(filter.interface, case) for case in cases]
    return bench_files(timing, stimuli, filter.languages)


def bench_names(filter: Filter) -> list[str]:
    languages = [language for language in _EXTENSIONS if language in filter.languages]
    return [f"{filter.name}_tb.{_EXTENSIONS[language]}" for language in languages]


def bench_files(
    timing: Timing, stimuli: Sequence[Traffic], languages: Sequence[Language]
) -> dict[str, str]:
    """The texts of the benches and their vectors, by file name."""
    name, interface = timing.filter.name, timing.filter.interface
    inputs, outputs, weights = _vectors(interface, stimuli)
    vectors = [*inputs, *outputs, *weights, *_reload_vectors(interface, stimuli)]
    titles = [traffic.case.name.replace('"', "'") for traffic in stimuli]
    benches = {
        f"{name}_tb.{extension}": render(
            f"{language}/testbench.{extension}.j2",
            name=name,
            version=__version__,
            reset_stride=timing.reset_phases(max(timing.clocks(stimuli) // 4, _RESET_CLOCKS)).step,
            identifier=identifier,
            interface=interface,
            data_inputs=data_inputs(interface),
            handshakes=handshakes(interface),
            registered=timing.filter.verilog.registered_ready,
            reloads=any(traffic.reloads for traffic in stimuli),
            inputs=inputs,
            outputs=outputs,
            vectors=vectors,
            stimuli=list(zip(titles, stimuli, strict=True)),
            title_length=max(map(len, titles)),
            timed=stimuli[0].head(timing.timed_inputs),
            summary=describe_stimuli(stimuli),
            timing=timing,
            weight_clocks=WEIGHT_CLOCKS,
        )
        for language, extension in _EXTENSIONS.items()
        if language in languages
    }
    if not benches:
        return {}
    return benches | {f"{name}_{each.role}.hex": each.text(titles) for each in vectors}


def _vectors(
    interface: Interface, stimuli: Sequence[Traffic]
) -> tuple[list[_Vectors], list[_Vectors], list[_Vectors]]:
    """Those of the input stream, of the output stream, and of the weights."""
    ports = {port.name: port for port in interface.ports}
    inputs = [
        _Vectors(ports[port], f"{port} for each sample", [each.inputs[port] for each in stimuli])
        for port in stimuli[0].inputs
    ]
    outputs = [
        _Vectors(
            ports[port],
            f"The reference's {port} for each sample",
            [each.outputs[port] for each in stimuli],
        )
        for port in stimuli[0].outputs
    ]
    weights = []
    if interface.weights:
        meaning = "The reference's weights after each stimulus"
        weights.append(_Vectors(ports["weight"], meaning, [each.weights for each in stimuli]))
    return inputs, outputs, weights


def _reload_vectors(interface: Interface, stimuli: Sequence[Traffic]) -> list[_Vectors]:
    if not any(each.reloads for each in stimuli):
        return []
    port = next(port for port in interface.ports if port.name == RELOAD_DATA)
    sets = [sorted(each.reloads.items()) for each in stimuli]
    return [
        _Vectors(
            port,
            f"{RELOAD_DATA} for each tap of each new set",
            [[word for _, words in each for word in words] for each in sets],
        ),
        _Vectors(
            Port("reload_at", True, 31),
            "For each new set, the first input transfer that meets it",
            [[at for at, _ in each] for each in sets],
        ),
    ]
