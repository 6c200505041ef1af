"""Plays the source and the sink of a simulated module's streams, and holds it to the AXI rules."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field

from tapwright.base.errors import CheckError
from tapwright.model.fixed import FixedAdaptive, FixedFilter
from tapwright.verify.hdl import ports as hdl_ports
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
class Transfers:
    """The output words, and the clock at which each sample went in and came out."""

    words: list[int] = field(default_factory=list)
    accepted: list[int] = field(default_factory=list)
    delivered: list[int] = field(default_factory=list)


class Driver:
    """Whatever the module ought to ignore carries seeded noise."""

    def __init__(self, simulation: Simulation, fixed: FixedFilter, patience: int) -> None:
        self._simulation = simulation
        self._fixed = fixed
        self._patience = patience
        self._widths = hdl_ports.input_ports(fixed)
        self._padding = hdl_ports.input_word(fixed).padding
        self._inputs = dict.fromkeys(self._widths, 0)
        self._data_ports = [
            p for p in ("s_axis_tdata", "adapt", "weight_index") if p in self._widths
        ]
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

    def flood(self, longest: int) -> None:
        """Leave samples in flight, for the next reset to wipe out."""
        self._inputs.update(s_axis_tvalid=1, m_axis_tready=self._random.getrandbits(1))
        end = self.clock + self._random.randint(1, longest)
        while self.clock < end:
            if self._drive()["s_axis_tready"]:
                self._tick()
                self._scramble()
            else:
                self._tick(end - self.clock, _HANDSHAKES)

    def stream(
        self, words: Sequence[int], adapt: Sequence[int], pauses: Pauses, done: Transfers
    ) -> None:
        """Send the words and collect as many. `done` keeps what came before a `CheckError`."""
        inputs = self._inputs
        offer_at = last_transfer = self.clock
        stall, held = 0, None
        while len(done.words) < len(words):
            sent = len(done.accepted)
            if not inputs["s_axis_tvalid"]:
                self._scramble()
                # With gaps the last sample travels alone: nothing may be needed to push it out.
                alone = pauses.gaps and sent == len(words) - 1 != len(done.words)
                if sent < len(words) and self.clock >= offer_at and not alone:
                    self._offer(words[sent], adapt[sent])
            outputs = self._drive(m_axis_tready=int(stall == 0))
            shown = outputs["m_axis_tdata"] if outputs["m_axis_tvalid"] else None
            if inputs["s_axis_tvalid"] and outputs["s_axis_tready"]:
                done.accepted.append(self.clock)
                inputs["s_axis_tvalid"] = 0
                last_transfer = self.clock
                offer_at = self.clock + 1 + (self._pause(pauses) if pauses.gaps else 0)
            _check_output(shown, held, done)
            held = shown if stall else None
            if shown is not None and not stall:
                done.words.append(shown)
                done.delivered.append(self.clock)
                last_transfer = self.clock
                stall = self._pause(pauses) if pauses.stalls else 0

            # Until a pause ends or the module moves, every clock is like this one.
            limit = (
                1 if last_transfer == self.clock else last_transfer + self._patience - self.clock
            )
            if limit <= 0:
                raise CheckError(self._describe_hang(done))
            if offer_at > self.clock:
                limit = min(limit, offer_at - self.clock)
            if held is None:
                self._tick(limit, _HANDSHAKES)
            else:
                # A stall runs out only against a waiting output, so tvalid cannot wait for tready.
                stall -= self._tick(min(limit, stall), (*_HANDSHAKES, "m_axis_tdata"))

    def idle(self, clocks: int) -> dict[str, int]:
        """Offer nothing for a while, in which nothing may come out. Returns the last outputs."""
        end = self.clock + clocks
        while not (outputs := self._drive(s_axis_tvalid=0, m_axis_tready=1))["m_axis_tvalid"]:
            if self.clock == end:
                return outputs
            self._tick(end - self.clock, _HANDSHAKES)
        raise CheckError("an extra output came after the last sample's")

    def read_weights(self) -> list[int]:
        assert isinstance(self._fixed, FixedAdaptive)
        give_up = self.clock + self._patience
        while not self.idle(0)["s_axis_tready"]:
            if self.clock >= give_up:
                raise CheckError("s_axis_tready stayed low after the last sample")
            self._tick(give_up - self.clock, _HANDSHAKES)
        weights = []
        for index in range(self._fixed.weight_count):
            self._inputs["weight_index"] = index
            pattern = self.idle(hdl_ports.WEIGHT_CLOCKS)["weight"]
            weights.append(hdl_ports.to_signed(pattern, self._fixed.coefficients.bits))
        return weights

    def _drive(self, **changes: int) -> dict[str, int]:
        self._inputs.update(changes)
        return self._simulation.drive(self._inputs)

    def _tick(self, limit: int = 1, watch: tuple[str, ...] = ()) -> int:
        clocks = self._simulation.tick(limit, watch)
        self.clock += clocks
        return clocks

    def _scramble(self) -> None:
        for port in self._data_ports:
            self._inputs[port] = self._random.getrandbits(self._widths[port])

    def _offer(self, word: int, adapt: int) -> None:
        noise = self._inputs["s_axis_tdata"] & self._padding
        self._inputs.update(s_axis_tvalid=1, s_axis_tdata=word & ~self._padding | noise)
        if "adapt" in self._inputs:
            self._inputs["adapt"] = adapt

    def _pause(self, pauses: Pauses) -> int:
        draw = self._random.getrandbits(6)
        if draw >= 16:
            return 0
        return self._random.randint(1, pauses.short if draw else pauses.long)

    def _describe_hang(self, done: Transfers) -> str:
        received = len(done.words)
        if len(done.accepted) == received:
            late = f"sample {received} was not accepted"
        else:
            late = f"the output of sample {received} did not come"
        hint = ", while m_axis_tready was low (m_axis_tvalid must not wait for it)"
        return (
            f"{late} within {self._patience} clocks{'' if self._inputs['m_axis_tready'] else hint}"
        )


def _check_output(shown: int | None, held: int | None, done: Transfers) -> None:
    sample = len(done.words)
    if held is not None and shown != held:
        change = "m_axis_tvalid fell" if shown is None else "m_axis_tdata changed"
        raise CheckError(f"{change} while the output of sample {sample} waited for m_axis_tready")
    if shown is not None and sample == len(done.accepted):
        raise CheckError(f"an output came before sample {sample} went in")
