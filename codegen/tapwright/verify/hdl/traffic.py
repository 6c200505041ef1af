"""A stimulus as transfers on a module's ports. Drivers and testbenches replay these."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from tapwright.base.arrays import Codes
from tapwright.model.check import Case
from tapwright.model.interface import Interface, Port

# For each port that travels with a stream, its value in each transfer.
Transfers = dict[str, list[int]]
# The words of each new set of taps, by the first input transfer that meets it.
Reloads = Mapping[int, Sequence[int]]

RELOAD_DATA = "s_axis_reload_tdata"


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """What goes into a module from reset, and what the reference says must come out."""

    interface: Interface
    case: Case
    inputs: Transfers
    outputs: Transfers
    reloads: Reloads = field(default_factory=dict)
    # The weights after the last sample; none where they are not to be read.
    weights: Sequence[int] = ()

    @property
    def input_count(self) -> int:
        return count_transfers(self.inputs)

    def head(self, inputs: int) -> "Traffic":
        """The first input transfers, up to the end of a frame, and their outputs."""
        inputs += -inputs % self.interface.interleaved
        if inputs >= self.input_count:
            return self
        outputs = outputs_due(self.interface, inputs)
        return replace(
            self,
            inputs={port: values[:inputs] for port, values in self.inputs.items()},
            outputs={port: values[:outputs] for port, values in self.outputs.items()},
            reloads={at: words for at, words in self.reloads.items() if at < inputs},
            weights=(),
        )


def outputs_due(interface: Interface, inputs: int) -> int:
    """The output transfers that must follow so many input transfers: those of the whole frames."""
    return interface.rate.outputs(inputs // interface.interleaved) * interface.interleaved


def outputs_possible(interface: Interface, inputs: int) -> int:
    """The most that can follow them, since a channel need not wait for the rest of its frame."""
    due = outputs_due(interface, inputs)
    next_due = outputs_due(interface, inputs + interface.interleaved)
    return min(due + inputs % interface.interleaved, next_due)


def newest_input(interface: Interface, output: int) -> int:
    """The last input transfer on which this output transfer depends."""
    frame, channel = divmod(output, interface.interleaved)
    return interface.rate.source(frame)[0] * interface.interleaved + channel


def traffic_of(interface: Interface, case: Case) -> Traffic:
    """Side signals get seeded noise."""
    inputs = input_transfers(interface, case.columns(interface.input.fields), case.adapt)
    outputs = {"m_axis_tdata": interface.output.pack(*case.columns(interface.output.fields))}
    sent, received = range(count_transfers(inputs)), range(count_transfers(outputs))
    noise = random.Random(case.name)
    if interface.tlast:
        spacing = 3 * max(interface.rate.down / interface.rate.up, 1)
        inputs["s_axis_tlast"] = lasts = [int(noise.random() * spacing < 1) for _ in sent]
        outputs["m_axis_tlast"] = _output_lasts(interface, lasts)
    if bits := interface.tuser_bits:
        inputs["s_axis_tuser"] = users = [noise.getrandbits(bits) for _ in sent]
        outputs["m_axis_tuser"] = [users[newest_input(interface, m)] for m in received]
    return Traffic(
        interface=interface,
        case=case,
        inputs=inputs,
        outputs=outputs,
        reloads={
            frame * interface.interleaved: reload_words(interface, codes)
            for frame, codes in case.reloads.items()
        },
        weights=() if case.weights is None else case.weights.tolist(),
    )


def _output_lasts(interface: Interface, lasts: Sequence[int]) -> list[int]:
    """`tlast` goes on the last output that its input gives, or else on that channel's next."""
    marked = set()
    for index in np.flatnonzero(lasts).tolist():
        frame, channel = divmod(index, interface.interleaved)
        output = max(interface.rate.outputs(frame + 1) - 1, interface.rate.outputs(frame))
        marked.add(output * interface.interleaved + channel)
    return [int(m in marked) for m in range(outputs_due(interface, len(lasts)))]


def input_transfers(
    interface: Interface, columns: Sequence[Codes], adapt: NDArray[np.bool_] | None = None
) -> Transfers:
    """`columns` has the codes of each input field. Without `adapt`, every sample adapts."""
    words = interface.input.pack(*columns)
    transfers = {"s_axis_tdata": words}
    if interface.weights:
        transfers["adapt"] = [1] * len(words) if adapt is None else list(map(int, adapt))
    return transfers


def reload_words(interface: Interface, codes: Sequence[int]) -> list[int]:
    assert interface.reload
    return interface.reload.word.pack(np.array(codes, dtype=np.int64))


def count_transfers(transfers: Transfers) -> int:
    return min(map(len, transfers.values()))


def data_inputs(interface: Interface) -> list[Port]:
    """The inputs that may hold anything between samples."""
    inputs = (port for port in interface.ports if port.is_input and port.name != RELOAD_DATA)
    return [port for port in inputs if not _is_control(port)]


def output_payload(interface: Interface) -> list[Port]:
    """The outputs that must hold still while `m_axis_tvalid` waits."""
    return [p for p in interface.ports if p.name.startswith("m_axis_") and not _is_control(p)]


def handshakes(interface: Interface) -> list[str]:
    """The module's own ready and valid ports."""
    return [port.name for port in interface.ports if not port.is_input and _is_control(port)]


def _is_control(port: Port) -> bool:
    return port.name in ("clk", "rst") or port.name.endswith(("_tvalid", "_tready"))
