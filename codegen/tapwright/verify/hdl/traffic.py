"""A stimulus as transfers on a module's ports. Drivers and testbenches replay these."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tapwright.base.arrays import Codes
from tapwright.model.check import Case
from tapwright.model.interface import Interface, Port

# For each port that travels with a stream, its value in each transfer.
Transfers = dict[str, list[int]]


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """What goes into a module from reset, and what the reference says must come out."""

    case: Case
    inputs: Transfers
    outputs: Transfers
    # For each output transfer, the index of the input transfer that completes it.
    causes: Sequence[int]
    # The weights after the last sample; none where they are not to be read.
    weights: Sequence[int] = ()

    @property
    def input_count(self) -> int:
        return count_transfers(self.inputs)

    def head(self, inputs: int) -> "Traffic":
        """The first input transfers, and the outputs that they complete."""
        if inputs >= self.input_count:
            return self
        outputs = bisect_left(self.causes, inputs)
        return replace(
            self,
            inputs={port: values[:inputs] for port, values in self.inputs.items()},
            outputs={port: values[:outputs] for port, values in self.outputs.items()},
            causes=self.causes[:outputs],
            weights=(),
        )


def traffic_of(interface: Interface, case: Case) -> Traffic:
    inputs = input_transfers(interface, case.columns(interface.input.fields), case.adapt)
    return Traffic(
        case=case,
        inputs=inputs,
        outputs={"m_axis_tdata": interface.output.pack(*case.columns(interface.output.fields))},
        causes=causes_of(inputs),
        weights=() if case.weights is None else case.weights.tolist(),
    )


def input_transfers(
    interface: Interface, columns: Sequence[Codes], adapt: NDArray[np.bool_] | None = None
) -> Transfers:
    """`columns` has the codes of each input field. Without `adapt`, every sample adapts."""
    words = interface.input.pack(*columns)
    transfers = {"s_axis_tdata": words}
    if interface.weights:
        transfers["adapt"] = [1] * len(words) if adapt is None else list(map(int, adapt))
    return transfers


def causes_of(inputs: Transfers) -> Sequence[int]:
    """For each output of these inputs, the input that completes it: each completes one."""
    return range(count_transfers(inputs))


def count_transfers(transfers: Transfers) -> int:
    return min(map(len, transfers.values()))


def data_inputs(interface: Interface) -> list[Port]:
    """The inputs that may hold anything between transfers."""
    return [port for port in interface.ports if port.is_input and not _is_control(port)]


def output_payload(interface: Interface) -> list[Port]:
    """The outputs that must hold still while `m_axis_tvalid` waits."""
    return [p for p in interface.ports if p.name.startswith("m_axis_") and not _is_control(p)]


def _is_control(port: Port) -> bool:
    return port.name in ("clk", "rst") or port.name.endswith(("_tvalid", "_tready"))
