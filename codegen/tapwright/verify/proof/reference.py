"""Proves a netlist against the reference, and says what that covers."""

from collections.abc import Sequence
from dataclasses import dataclass

from tapwright.model.filter import Filter
from tapwright.verify.proof.boundary import data_path, with_held_inputs
from tapwright.verify.proof.circuit import Circuit
from tapwright.verify.proof.forms import Algebra
from tapwright.verify.proof.induction import Arithmetic, Choice, Induction, Mismatch, UnknownOutput
from tapwright.verify.proof.kinds import expected_of
from tapwright.verify.proof.lemmas import Lemmas
from tapwright.verify.proof.retimed import Retimed
from tapwright.verify.proof.solver import SmtSolver
from tapwright.verify.proof.stalls import stalls_only_delay
from tapwright.verify.proof.terms import Terms
from tapwright.verify.proof.words import WordAlgebra
from tapwright.verify.proof.work import TooLarge, WorkLimit
from tapwright_sim.netlist import Netlist

# About ten seconds.
_MOST_WORK = 100_000_000
# Pauses are followed while they cost no more than this, or than so many times a stream with none.
_WORK_ON_PAUSES, _TIMES_ON_PAUSES = 8_000_000, 4
_LAPS = 3
_STEADY, _GAPS = [(1,)], [(1,), (0,)]
_PAUSES = [(1, 1), (1, 0), (0, 0), (0, 1)]


@dataclass(frozen=True)
class Coverage:
    # What is left to simulation, in phrases.
    simulated: list[str]
    # The registers and memories that the proof followed.
    storage: set[str]
    # If not, the outputs are proved only for one period after the history has filled.
    is_whole: bool


def prove(
    netlist: Netlist, filter: Filter, solver: SmtSolver, *, cycles: int, latency: int
) -> Coverage:
    """Raises `Unproved`. Of an adaptive filter, only the handshake is proved."""
    interface = filter.interface
    code, padded = interface.input.format, interface.output.format.padded_bits
    lane = [code.bits, code.padded_bits - code.bits]
    # These hold whole transfers. To cut a word is always sound, and parts a code from its padding.
    fields = dict.fromkeys(("s_axis_tdata", "input_queue", "split_waiting"), lane)
    fields["join_waiting"] = [padded]
    circuit = data_path(Circuit(netlist, Terms(), fields=fields, split_shifts=True), solver)
    search = _Inductions(circuit, filter, solver, cycles, latency, is_strict=False)
    try:
        is_whole = search.run_steady()
    except Mismatch:
        # An unsigned input fixes the signs of a ladder's first states. Neither way of naming their
        # roundings suits every pole, and both are sound.
        if code.signed or not search.is_recursive:
            raise
        search = _Inductions(circuit, filter, solver, cycles, latency, is_strict=True)
        is_whole = search.run_steady()
    gaps = is_whole and search.covers(_GAPS)
    stalls = gaps and (stalls_only_delay(circuit, solver) or search.covers(_PAUSES))
    left = {
        "the arithmetic and its program": interface.weights,
        "the other addresses of its RAMs, and the reset": not is_whole,
        "gaps": not gaps,
        "back-pressure": not stalls,
        "the queue of tlast and tuser": interface.tlast or interface.tuser_bits,
        "reloading, and taps other than the designed ones": interface.reload,
    }
    names = {name.partition(".")[0] for name in [*circuit.next, *circuit.memories]}
    return Coverage([phrase for phrase, is_left in left.items() if is_left], names, is_whole)


class _Inductions:
    """Inductions over ever more patterns of pauses, which share their algebra."""

    def __init__(
        self,
        circuit: Circuit,
        filter: Filter,
        solver: SmtSolver,
        cycles: int,
        latency: int,
        *,
        is_strict: bool,
    ) -> None:
        self._circuit, self._filter, self._cycles = circuit, filter, cycles
        self._patience = (4 * (cycles + latency) + 64) * filter.channels * filter.rate.period[0]
        self._budget = WorkLimit(_MOST_WORK)
        self._arithmetic, self._words = None, None
        # An adaptive filter's products of two signals are beyond the algebra.
        if not filter.interface.weights:
            algebra = Algebra(self._budget)
            lemmas = Lemmas(algebra, circuit.terms, solver, is_strict=is_strict)
            self._arithmetic = Arithmetic(algebra, lemmas, expected_of(filter, algebra, lemmas))
            self._words = WordAlgebra(algebra, lemmas)
        self._guess = bool(self._arithmetic and self._arithmetic.expected.forgets)
        self._machine = self._compile(always_ready=True)
        self._always_ready = self._induction(self._machine)
        self._steady_work = self._steady_inputs = 0

    @property
    def is_recursive(self) -> bool:
        return bool(self._arithmetic and not self._arithmetic.expected.forgets)

    def run_steady(self) -> bool:
        """False where there is work enough only to fill the history, and to check the sum then."""
        budget, induction, filling = self._budget, self._always_ready, 0
        if self._arithmetic:
            expected = self._arithmetic.expected
            filling = expected.memory * expected.stride * self._cycles * self._machine.cost
        if filling // 2 > budget.left:
            raise TooLarge("it is too large")
        start = 0

        def pace(_: int) -> None:
            nonlocal start
            # What is left goes round the rings of the history, and fills them from the reset.
            if not start and self._guess and _LAPS * filling * (self._cycles > 1) > budget.left:
                raise TooLarge("it is too large")
            start = start or budget.left

        try:
            induction.prove(_STEADY, guess=self._guess, pace=pace)
        except UnknownOutput:
            if not self._guess:
                raise
            self._guess = False  # a FIR that keeps a running sum has no state that can be guessed
            return self.run_steady()
        except TooLarge:
            if not induction.has_sum:
                raise
            return False
        self._steady_work, self._steady_inputs = start - budget.left, len(induction.reached)
        return True

    def covers(self, choices: Sequence[Choice]) -> bool:
        """False where there are too many states. That is judged early, from the first inputs."""
        budget, start = self._budget, self._budget.left
        allowed = max(_WORK_ON_PAUSES, _TIMES_ON_PAUSES * self._steady_work * (choices is _GAPS))

        def pace(inputs: int) -> None:
            share = min(1, (inputs + 4) / self._steady_inputs)
            if start - budget.left > _WORK_ON_PAUSES // 8 + share * allowed:
                raise TooLarge("it is too large")

        if 2 * self._steady_work > min(start, allowed):
            return False
        induction = self._always_ready
        if choices is _PAUSES:
            induction = self._induction(self._compile(always_ready=False))
        try:
            induction.prove(choices, guess=self._guess, pace=pace)
        except TooLarge:
            return False
        return True

    def _induction(self, machine: Retimed) -> Induction:
        return Induction(self._filter, machine, self._arithmetic, self._budget, self._patience)

    def _compile(self, *, always_ready: bool) -> Retimed:
        circuit = with_held_inputs(self._circuit, always_ready=always_ready)
        inputs, outputs, word = circuit.inputs, circuit.outputs, self._filter.interface.output
        lanes, bits = range(word.lanes if self._words else 0), word.format.padded_bits
        codes = [circuit.terms.slice(outputs["m_axis_tdata"], n * bits, bits) for n in lanes]
        return Retimed(
            circuit,
            self._words,
            choices=[inputs["s_axis_tvalid"], *[inputs["m_axis_tready"]] * (not always_ready)],
            data=[inputs[f"s_axis_tdata.{2 * lane}"] for lane in lanes],
            ready=outputs["s_axis_tready"],
            watched=[outputs["m_axis_tvalid"], *codes],
        )
