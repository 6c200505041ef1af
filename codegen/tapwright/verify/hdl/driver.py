"""Plays the source and the sink of a simulated module's streams, and holds it to the AXI rules."""

import random
import sys
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from tapwright.base.errors import CheckError
from tapwright.model.interface import to_signed
from tapwright.verify.hdl.timing import WEIGHT_CLOCKS, Timing
from tapwright.verify.hdl.traffic import (
    RELOAD_DATA,
    Reloads,
    Transfers,
    count_transfers,
    data_inputs,
    handshakes,
    output_payload,
    outputs_due,
    outputs_possible,
)
from tapwright_sim.simulation import Simulation

_SEED = 4
_RELOAD_VALID, _RELOAD_READY = "s_axis_reload_tvalid", "s_axis_reload_tready"


@dataclass(frozen=True)
class Pauses:
    """What the neighbours do. Where they pause at all, they do so about once in four samples."""

    gaps: bool = False
    stalls: bool = False
    # The source offers a transfer every `cycles_per_sample` clocks, so that none has to queue.
    paced: bool = False


@dataclass
class Trace:
    """The output transfers, and the clock of each transfer in and out."""

    outputs: Transfers = field(default_factory=lambda: defaultdict(list))
    accepted: list[int] = field(default_factory=list)
    delivered: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Code:
    """A transfer on the reload stream, and the first input transfer that meets its set."""

    word: int
    met_by: int
    is_last: bool


class Driver:
    """Whatever the module ought to ignore carries seeded noise."""

    def __init__(self, simulation: Simulation, timing: Timing) -> None:
        self._simulation, self._timing = simulation, timing
        self._interface = interface = timing.filter.interface
        self._timeout = timing.timeout
        # The clocks of a sample, and of a trip through the pipeline, for a source and for a sink.
        self._gap = timing.cycles_per_sample, timing.cycles_per_sample + timing.latency
        self._stall = timing.cycles_per_output, timing.cycles_per_output + timing.latency
        self._padding = {"s_axis_tdata": interface.input.padding}
        self._inputs = {p.name: 0 for p in interface.ports if p.is_input and p.name != "clk"}
        self._data_inputs = data_inputs(interface)
        self._payload = [port.name for port in output_payload(interface)]
        self._handshakes = handshakes(interface)
        self._random = random.Random(_SEED)
        self.clock = 0
        # Transfers since the reset.
        self._sent = self._received = 0

    def reset(self, clocks: int = 1, *, stalled: bool = False) -> None:
        """`rst`, with the other inputs as they were or the sink stalled. Nothing may transfer."""
        if stalled:
            self._inputs["m_axis_tready"] = 0
        for clock in range(clocks):
            outputs = self._drive(rst=1)
            for port in self._handshakes:
                # No logic joins rst to a registered port, so it takes a clock to get there.
                if outputs[port] and (clock or not self._timing.filter.verilog.registered_ready):
                    raise CheckError(f"{port} is high during rst")
            self._tick()
        self._inputs.update({port: 0 for port in self._inputs if port.endswith("_tvalid")}, rst=0)
        self._sent = self._received = 0

    def fill_pipeline(self, longest: int) -> None:
        """Leave samples and taps in flight, for the next reset to wipe out."""
        self._inputs.update(s_axis_tvalid=1, m_axis_tready=self._random.getrandbits(1))
        if reload := self._interface.reload:
            self._inputs[RELOAD_DATA] = self._random.getrandbits(reload.word.bits)
            self._inputs[_RELOAD_VALID] = 1
        end = self.clock + self._random.randint(1, longest)
        while self.clock < end:
            if self._drive()["s_axis_tready"]:
                self._tick()
                self._randomize()
            else:
                self._tick(end - self.clock, self._handshakes)

    def stream(
        self,
        transfers: Transfers,
        pauses: Pauses,
        trace: Trace,
        reloads: Reloads | None = None,
        clocks_after_first: int | None = None,
    ) -> None:
        """Send whole frames and sets of taps, and collect the outputs that they complete.

        `trace` keeps what came before a `CheckError`. With `clocks_after_first`, the stream is
        abandoned so long after its first output.
        """
        inputs, interface, first = self._inputs, self._interface, self._sent
        end = first + count_transfers(transfers)
        all_due = outputs_due(interface, end)
        codes = deque(
            _Code(word, first + at, n == len(words))
            for at, words in sorted((reloads or {}).items())
            for n, word in enumerate(words, 1)
        )
        offer_at = last_transfer = self.clock
        stall, held = 0, None
        due, possible = outputs_due(interface, first), outputs_possible(interface, first)
        stop_at = sys.maxsize
        while (self._sent < end or self._received < all_due or codes) and self.clock < stop_at:
            if not inputs["s_axis_tvalid"]:
                self._randomize()
                # With gaps the last frame travels alone: nothing may be needed to push it out.
                is_last = self._sent == end - interface.interleaved
                alone = pauses.gaps and is_last and self._received < due
                waits = alone or (codes and codes[0].met_by == self._sent)
                if self._sent < end and self.clock >= offer_at and not waits:
                    self._offer(transfers, self._sent - first)
            outputs = self._drive(m_axis_tready=int(stall == 0))
            hesitates = False
            if codes:
                hesitates = pauses.gaps and not self._random.getrandbits(2)
                if not (hesitates or inputs[_RELOAD_VALID]):
                    outputs = self._offer_code(codes[0], outputs)
            takes_code = inputs.get(_RELOAD_VALID) and outputs[_RELOAD_READY]
            shown = {p: outputs[p] for p in self._payload} if outputs["m_axis_tvalid"] else None
            if inputs["s_axis_tvalid"] and outputs["s_axis_tready"]:
                trace.accepted.append(self.clock)
                self._sent += 1
                due = outputs_due(interface, self._sent)
                possible = outputs_possible(interface, self._sent)
                inputs["s_axis_tvalid"] = 0
                last_transfer = self.clock
                offer_at = self.clock + (self._timing.cycles_per_sample if pauses.paced else 1)
                offer_at += self._pause(*self._gap) if pauses.gaps else 0
            _check_output(shown, held, self._received, possible)
            held = shown if stall else None
            if shown is not None and not stall:
                for port, value in shown.items():
                    trace.outputs[port].append(value)
                trace.delivered.append(self.clock)
                self._received += 1
                last_transfer = self.clock
                stall = self._pause(*self._stall) if pauses.stalls else 0
            if takes_code:
                codes.popleft()
                inputs.update({_RELOAD_VALID: 0, RELOAD_DATA: self._random.getrandbits(64)})
                last_transfer = self.clock

            # Until a pause ends or the module moves, every clock is like this one.
            limit = 1 if last_transfer == self.clock else last_transfer + self._timeout - self.clock
            if limit <= 0:
                raise CheckError(self._describe_hang(due))
            if clocks_after_first is not None and trace.delivered:
                stop_at = trace.delivered[0] + 1 + clocks_after_first
                limit = min(limit, stop_at - self.clock)
            if hesitates:
                limit = 1
            if offer_at > self.clock:
                limit = min(limit, offer_at - self.clock)
            if held is None:
                self._tick(limit, self._handshakes)
            else:
                # A stall runs out only against a waiting output, so tvalid cannot wait for tready.
                stall -= self._tick(min(limit, stall), (*self._handshakes, *self._payload))

    def idle(
        self, clocks: int, fault: str = "an extra output came after the last sample's"
    ) -> dict[str, int]:
        """Offer nothing for a while, in which nothing may come out. Returns the last outputs."""
        end = self.clock + clocks
        while not (outputs := self._drive(s_axis_tvalid=0, m_axis_tready=1))["m_axis_tvalid"]:
            if self.clock == end:
                return outputs
            self._tick(end - self.clock, self._handshakes)
        raise CheckError(fault)

    def read_weights(self) -> list[int]:
        """With the index past the last, if the port can hold it."""
        shape = self._interface.weights
        assert shape
        deadline = self.clock + self._timeout
        while not self.idle(0)["s_axis_tready"]:
            if self.clock >= deadline:
                raise CheckError("s_axis_tready stayed low after the last sample")
            self._tick(deadline - self.clock, self._handshakes)
        weights = []
        for index in range(min(shape.count + 1, 1 << shape.index_bits)):
            self._inputs["weight_index"] = index
            pattern = self.idle(WEIGHT_CLOCKS)["weight"]
            weights.append(to_signed(pattern, shape.format.bits))
        return weights

    def _drive(self, **changes: int) -> dict[str, int]:
        self._inputs.update(changes)
        return self._simulation.drive(self._inputs)

    def _tick(self, limit: int = 1, watch: Sequence[str] = ()) -> int:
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

    def _offer_code(self, code: _Code, outputs: dict[str, int]) -> dict[str, int]:
        """A set's last code is held back until the last frame that must not meet it goes in."""
        assert self._interface.reload
        frame_before = code.met_by - self._interface.interleaved
        is_early = code.is_last and self._sent <= frame_before
        goes_in = self._inputs["s_axis_tvalid"] and outputs["s_axis_tready"]
        if is_early and not (self._sent == frame_before and goes_in):
            return outputs
        word = self._interface.reload.word
        noise = self._random.getrandbits(word.bits) & word.padding
        outputs = self._drive(**{RELOAD_DATA: code.word & ~word.padding | noise, _RELOAD_VALID: 1})
        if is_early and not outputs["s_axis_tready"]:
            return self._drive(**{_RELOAD_VALID: 0})  # the code would overtake that frame
        return outputs

    def _pause(self, sample: int, pipeline: int) -> int:
        """Mostly none; sometimes about a sample's time; now and then enough to empty a pipeline."""
        draw = self._random.getrandbits(6)
        return 0 if draw >= 16 else self._random.randint(1, 2 * (sample if draw else pipeline))

    def _describe_hang(self, due: int) -> str:
        if self._received < due:
            late = f"the output of sample {self._received} did not come"
        elif self._inputs.get(_RELOAD_VALID):
            late = "a code of the reload stream was not accepted"
        else:
            late = f"sample {self._sent} was not accepted"
        hint = ", while m_axis_tready was low (m_axis_tvalid must not wait for it)"
        return (
            f"{late} within {self._timeout} clocks{'' if self._inputs['m_axis_tready'] else hint}"
        )


def _check_output(
    shown: dict[str, int] | None, held: dict[str, int] | None, sample: int, possible: int
) -> None:
    if held is not None and shown != held:
        change = "m_axis_tvalid fell"
        if shown is not None:
            change = next(f"{port} changed" for port in held if shown[port] != held[port])
        raise CheckError(f"{change} while the output of sample {sample} waited for m_axis_tready")
    if shown is not None and sample >= possible:
        raise CheckError(f"output {sample} came before its input went in")
