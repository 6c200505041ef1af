"""Plays the source and the sink of a simulated module's streams, and holds it to the AXI rules."""

import random
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from tapwright.base.errors import CheckError
from tapwright.model.interface import Interface, to_signed
from tapwright.verify.hdl.timing import WEIGHT_CLOCKS
from tapwright.verify.hdl.traffic import Transfers, count_transfers, data_inputs, output_payload
from tapwright_sim.simulation import Simulation

_SEED = 4
_HANDSHAKES = ("s_axis_tready", "m_axis_tvalid")


@dataclass(frozen=True)
class Pauses:
    """What the neighbours do. Where they pause at all, they do so about once in four samples."""

    gaps: bool = False
    stalls: bool = False
    # Clocks: the longest ordinary pause, and the longest of the rare ones.
    short: int = 1
    long: int = 1


@dataclass
class Trace:
    """The output transfers, and the clock of each transfer in and out."""

    outputs: Transfers = field(default_factory=lambda: defaultdict(list))
    accepted: list[int] = field(default_factory=list)
    delivered: list[int] = field(default_factory=list)


class Driver:
    """Whatever the module ought to ignore carries seeded noise."""

    def __init__(self, simulation: Simulation, interface: Interface, timeout: int) -> None:
        self._simulation = simulation
        self._weights = interface.weights
        self._timeout = timeout
        self._padding = {"s_axis_tdata": interface.input.padding}
        self._inputs = {p.name: 0 for p in interface.ports if p.is_input and p.name != "clk"}
        self._data_inputs = data_inputs(interface)
        self._payload = [port.name for port in output_payload(interface)]
        self._random = random.Random(_SEED)
        self.clock = 0

    def reset(self) -> None:
        """One clock of `rst`, with the other inputs as they were. It may transfer nothing."""
        outputs = self._drive(rst=1)
        for port in _HANDSHAKES:
            if outputs[port]:
                raise CheckError(f"{port} is high during rst")
        self._tick()
        self._inputs.update(rst=0, s_axis_tvalid=0)

    def fill_pipeline(self, longest: int) -> None:
        """Leave samples in flight, for the next reset to wipe out."""
        self._inputs.update(s_axis_tvalid=1, m_axis_tready=self._random.getrandbits(1))
        end = self.clock + self._random.randint(1, longest)
        while self.clock < end:
            if self._drive()["s_axis_tready"]:
                self._tick()
                self._randomize()
            else:
                self._tick(end - self.clock, _HANDSHAKES)

    def stream(
        self, transfers: Transfers, causes: Sequence[int], pauses: Pauses, trace: Trace
    ) -> None:
        """Send the transfers, and collect an output for each of `causes`, as in `Traffic`.

        `trace` keeps what came before a `CheckError`.
        """
        inputs, count = self._inputs, count_transfers(transfers)
        offer_at = last_transfer = self.clock
        stall, held = 0, None
        due = 0  # outputs that the inputs so far have completed
        while len(trace.accepted) < count or len(trace.delivered) < len(causes):
            sent, received = len(trace.accepted), len(trace.delivered)
            if not inputs["s_axis_tvalid"]:
                self._randomize()
                # With gaps the last sample travels alone: nothing may be needed to push it out.
                alone = pauses.gaps and sent == count - 1 and received < due
                if sent < count and self.clock >= offer_at and not alone:
                    self._offer(transfers, sent)
            outputs = self._drive(m_axis_tready=int(stall == 0))
            shown = {p: outputs[p] for p in self._payload} if outputs["m_axis_tvalid"] else None
            if inputs["s_axis_tvalid"] and outputs["s_axis_tready"]:
                trace.accepted.append(self.clock)
                due = bisect_left(causes, sent + 1)
                inputs["s_axis_tvalid"] = 0
                last_transfer = self.clock
                offer_at = self.clock + 1 + (self._pause(pauses) if pauses.gaps else 0)
            _check_output(shown, held, received, due)
            held = shown if stall else None
            if shown is not None and not stall:
                for port, value in shown.items():
                    trace.outputs[port].append(value)
                trace.delivered.append(self.clock)
                last_transfer = self.clock
                stall = self._pause(pauses) if pauses.stalls else 0

            # Until a pause ends or the module moves, every clock is like this one.
            limit = 1 if last_transfer == self.clock else last_transfer + self._timeout - self.clock
            if limit <= 0:
                raise CheckError(self._describe_hang(trace, due))
            if offer_at > self.clock:
                limit = min(limit, offer_at - self.clock)
            if held is None:
                self._tick(limit, _HANDSHAKES)
            else:
                # A stall runs out only against a waiting output, so tvalid cannot wait for tready.
                stall -= self._tick(min(limit, stall), (*_HANDSHAKES, *self._payload))

    def idle(self, clocks: int) -> dict[str, int]:
        """Offer nothing for a while, in which nothing may come out. Returns the last outputs."""
        end = self.clock + clocks
        while not (outputs := self._drive(s_axis_tvalid=0, m_axis_tready=1))["m_axis_tvalid"]:
            if self.clock == end:
                return outputs
            self._tick(end - self.clock, _HANDSHAKES)
        raise CheckError("an extra output came after the last sample's")

    def read_weights(self) -> list[int]:
        assert self._weights
        deadline = self.clock + self._timeout
        while not self.idle(0)["s_axis_tready"]:
            if self.clock >= deadline:
                raise CheckError("s_axis_tready stayed low after the last sample")
            self._tick(deadline - self.clock, _HANDSHAKES)
        weights = []
        for index in range(self._weights.count):
            self._inputs["weight_index"] = index
            pattern = self.idle(WEIGHT_CLOCKS)["weight"]
            weights.append(to_signed(pattern, self._weights.format.bits))
        return weights

    def _drive(self, **changes: int) -> dict[str, int]:
        self._inputs.update(changes)
        return self._simulation.drive(self._inputs)

    def _tick(self, limit: int = 1, watch: tuple[str, ...] = ()) -> int:
        clocks = self._simulation.tick(limit, watch)
        self.clock += clocks
        return clocks

    def _randomize(self) -> None:
        for port in self._data_inputs:
            self._inputs[port.name] = self._random.getrandbits(port.width)

    def _offer(self, transfers: Transfers, index: int) -> None:
        """The padding keeps its noise."""
        for port, values in transfers.items():
            padding = self._padding.get(port, 0)
            self._inputs[port] = values[index] & ~padding | self._inputs[port] & padding
        self._inputs["s_axis_tvalid"] = 1

    def _pause(self, pauses: Pauses) -> int:
        draw = self._random.getrandbits(6)
        if draw >= 16:
            return 0
        return self._random.randint(1, pauses.short if draw else pauses.long)

    def _describe_hang(self, trace: Trace, due: int) -> str:
        received = len(trace.delivered)
        if received == due:
            late = f"sample {len(trace.accepted)} was not accepted"
        else:
            late = f"the output of sample {received} did not come"
        hint = ", while m_axis_tready was low (m_axis_tvalid must not wait for it)"
        return (
            f"{late} within {self._timeout} clocks{'' if self._inputs['m_axis_tready'] else hint}"
        )


def _check_output(
    shown: dict[str, int] | None, held: dict[str, int] | None, sample: int, due: int
) -> None:
    if held is not None and shown != held:
        change = "m_axis_tvalid fell"
        if shown is not None:
            change = next(f"{port} changed" for port in held if shown[port] != held[port])
        raise CheckError(f"{change} while the output of sample {sample} waited for m_axis_tready")
    if shown is not None and sample == due:
        raise CheckError(f"output {sample} came before its input went in")
