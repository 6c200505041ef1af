"""Proves a netlist against the reference, and says what that covers."""

from dataclasses import dataclass

from tapwright.model.filter import Filter
from tapwright.verify.proof.boundary import data_path
from tapwright.verify.proof.budget import Budget
from tapwright.verify.proof.circuit import Circuit
from tapwright.verify.proof.forms import Algebra
from tapwright.verify.proof.induction import Arithmetic, Induction, TooManyGaps, UnknownOutput
from tapwright.verify.proof.kinds import expected_of
from tapwright.verify.proof.lemmas import Lemmas
from tapwright.verify.proof.machine import Machine
from tapwright.verify.proof.solver import Solver
from tapwright.verify.proof.stalls import stalls_only_delay
from tapwright.verify.proof.terms import Terms
from tapwright.verify.proof.words import WordAlgebra
from tapwright_sim.netlist import Netlist

# About a quarter of a minute.
_MOST_WORK = 150_000_000


@dataclass(frozen=True)
class Coverage:
    # What is left to simulation, in phrases.
    simulated: list[str]
    # The registers and memories that the proof followed.
    storage: set[str]


def prove(
    netlist: Netlist, filter: Filter, solver: Solver, *, patience: int, arithmetic: bool = True
) -> Coverage:
    """Raises `Unproved`. Without `arithmetic`, only the handshake is proved."""
    interface, budget, terms = filter.interface, Budget(_MOST_WORK), Terms()
    code, codes = interface.input.format, interface.input.lanes * len(interface.input.fields)
    fields = {"s_axis_tdata": [code.bits, code.padded_bits - code.bits] * codes}
    circuit = data_path(Circuit(netlist, terms, fields=fields, split_shifts=True), solver)
    inputs, outputs = circuit.inputs, circuit.outputs
    given, words, delivered = None, None, []
    if arithmetic:
        algebra = Algebra(budget)
        lemmas = Lemmas(algebra, terms, solver)
        given = Arithmetic(algebra, lemmas, expected_of(filter, algebra, lemmas))
        words, bits = WordAlgebra(algebra, lemmas), interface.output.format.padded_bits
        delivered = [terms.slice(outputs["m_axis_tdata"], n * bits, bits) for n in range(codes)]
    machine = Machine(
        circuit,
        words,
        choices=[inputs["s_axis_tvalid"]],
        data=[inputs[f"s_axis_tdata.{2 * lane}"] for lane in range(len(delivered))],
        held={inputs["m_axis_tready"]: 1},
        ready=outputs["s_axis_tready"],
        watched=[outputs["m_axis_tvalid"], *delivered],
    )
    guess, gaps = given is not None and given.expected.forgets, True
    while True:
        try:
            Induction(filter, machine, given, budget, patience).prove(guess=guess, gaps=gaps)
            break
        except UnknownOutput:
            if not guess:
                raise
            guess = False  # a FIR that keeps a running sum has no state that can be guessed
        except TooManyGaps:
            if not gaps:
                raise
            gaps = False
    left = {
        "the arithmetic and its program": not arithmetic,
        "gaps": not gaps,
        "back-pressure": not gaps or not stalls_only_delay(circuit, solver),
        "the queue of tlast and tuser": interface.tlast or interface.tuser_bits,
        "reloading, and taps other than the designed ones": interface.reload,
    }
    names = {name.partition(".")[0] for name in [*circuit.next, *circuit.memories]}
    return Coverage([phrase for phrase, is_left in left.items() if is_left], names)
