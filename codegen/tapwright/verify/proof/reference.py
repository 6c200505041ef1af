"""Proves a netlist against the reference, and says what that covers."""

from tapwright.model.filter import Filter
from tapwright.verify.proof.budget import Budget
from tapwright.verify.proof.circuit import Circuit
from tapwright.verify.proof.expected import expected_of
from tapwright.verify.proof.forms import Algebra
from tapwright.verify.proof.induction import Arithmetic, Induction, UnknownOutput
from tapwright.verify.proof.lemmas import Lemmas
from tapwright.verify.proof.machine import Machine
from tapwright.verify.proof.solver import Solver
from tapwright.verify.proof.stalls import stalls_only_delay
from tapwright.verify.proof.terms import Terms
from tapwright.verify.proof.words import WordAlgebra
from tapwright_sim.netlist import Netlist, chunks

# About a quarter of a minute.
_MOST_WORK = 150_000_000


def prove(
    netlist: Netlist, filter: Filter, solver: Solver, *, patience: int, arithmetic: bool = True
) -> list[str]:
    """Returns what is left to simulation, in phrases, or raises `Unproved`.

    Without `arithmetic`, only the handshake is proved.
    """
    word, budget, terms = filter.interface.input, Budget(_MOST_WORK), Terms()
    code, codes = word.format, word.lanes * len(word.fields)
    fields = {"s_axis_tdata": [code.bits, code.padded_bits - code.bits] * codes}
    circuit = Circuit(netlist, terms, fields=fields, split_shifts=True)
    inputs, outputs = circuit.inputs, circuit.outputs
    held = {inputs["m_axis_tready"]: 1}
    held |= {term: 0 for name, term in inputs.items() if name.startswith("s_axis_reload")}
    given, words = None, None
    if arithmetic:
        algebra = Algebra(budget)
        lemmas = Lemmas(algebra, terms, solver)
        given = Arithmetic(algebra, lemmas, expected_of(filter, algebra, lemmas))
        words = WordAlgebra(algebra, lemmas)
    delivered = chunks(netlist.outputs["m_axis_tdata"], filter.fixed.output.padded_bits)
    machine = Machine(
        circuit,
        words,
        choices=[inputs["s_axis_tvalid"]],
        data=[inputs[f"s_axis_tdata.{2 * lane}"] for lane in range(codes * arithmetic)],
        held=held,
        ready=outputs["s_axis_tready"],
        watched=[outputs["m_axis_tvalid"], *map(circuit.word, delivered * arithmetic)],
    )
    guess = given is not None and not given.expected.is_recursive
    try:
        Induction(filter, machine, given, budget, patience).prove(guess=guess)
    except UnknownOutput:
        if not guess:
            raise
        # A FIR that keeps a running sum has no state that can be guessed.
        Induction(filter, machine, given, budget, patience).prove(guess=False)
    interface = filter.interface
    left = {
        "back-pressure": not stalls_only_delay(circuit, solver),
        "tlast": interface.tlast,
        "tuser": interface.tuser_bits,
        "reloading": interface.reload,
    }
    return [phrase for phrase, is_left in left.items() if is_left]
