"""Takes off what stands round the path of the data, so that the induction meets fewer states.

The names of the wires at each boundary are only hints. The solver checks what is made of them.
"""

from dataclasses import replace

from tapwright.verify.proof.circuit import Circuit
from tapwright.verify.proof.solver import SmtSolver
from tapwright.verify.proof.terms import BitTerm

_OUTPUTS = ("s_axis_tready", "m_axis_tvalid", "m_axis_tdata")


def data_path(circuit: Circuit, solver: SmtSolver) -> Circuit:
    """A circuit whose transfers are those of the module, while no taps are being reloaded."""
    circuit = _inside_queue(_inside_skid(circuit, solver), solver)
    circuit = circuit.with_terms({}, {name: circuit.outputs[name] for name in _OUTPUTS})
    return _without_twins(_without_reloading(circuit))


def with_held_inputs(circuit: Circuit, *, always_ready: bool) -> Circuit:
    """The logic as it is once rst is low. While rst is high, what it does not set is unknown."""
    terms, rst = circuit.terms, circuit.inputs["rst"]
    held = {circuit.inputs["m_axis_tready"]: terms.const(1, 1)} if always_ready else {}
    _, resets = _after_reset(circuit)
    during = terms.rewrite(circuit.outputs.values(), {rst: terms.const(1, 1)})
    running = circuit.with_terms(held | {rst: terms.const(0, 1)}, circuit.outputs)

    def unless_reset(term: BitTerm, level: BitTerm | None) -> BitTerm:
        is_set = level and level.op == "const"
        return terms.apply(
            "mux", rst, term, level if level and is_set else terms.leaf("", term.width)
        )

    running.next = {
        name: unless_reset(term, resets.get(circuit.present[name]))
        for name, term in running.next.items()
    }
    for name in ("s_axis_tready", "m_axis_tvalid"):
        running.outputs[name] = unless_reset(running.outputs[name], during[circuit.outputs[name]])
    for name, memory in running.memories.items():
        writes = (replace(each, enable=unless_reset(each.enable, None)) for each in memory.writes)
        running.memories[name] = replace(memory, writes=tuple(writes))
    return running


def _inside_skid(circuit: Circuit, solver: SmtSolver) -> Circuit:
    """A skid buffer gives each output at once, or keeps it and takes no other until it has."""
    terms, named, outputs = circuit.terms, circuit.wires | circuit.present, circuit.outputs
    hints = ["filter_rst", "filter_m_axis_tvalid", "skid_full", "filter_m_axis_tdata"]
    if not set(hints) <= set(named):
        return circuit
    rst, valid, full, data = (named[name] for name in hints)
    ready = terms.apply("not", full)
    offered, shown = outputs["m_axis_tvalid"], outputs["m_axis_tdata"]
    if (rst.width, valid.width, ready.width, data.width) != (1, 1, 1, shown.width):
        return circuit
    after = terms.rewrite(
        [rst, ready, shown],
        {circuit.present[name]: term for name, term in circuit.next.items()}
        | {term: terms.leaf(f"next {name}", term.width) for name, term in circuit.inputs.items()},
    )
    taken, resets = circuit.inputs["m_axis_tready"], circuit.inputs["rst"]
    waits = terms.both(offered, terms.apply("not", taken), terms.apply("not", resets))
    faults = [
        terms.differ(after[rst], resets),
        terms.differ(offered, terms.either(valid, terms.apply("not", ready))),
        terms.both(ready, terms.differ(shown, data)),
        terms.differ(after[ready], terms.apply("not", waits)),
        terms.both(waits, terms.differ(after[shown], shown)),
    ]
    if solver.is_possible(terms.either(*faults)):
        return circuit
    inner = {"m_axis_tvalid": valid, "m_axis_tdata": data}
    return _with_ports(circuit, {"rst": rst, "m_axis_tready": ready}, inner)


def _inside_queue(circuit: Circuit, solver: SmtSolver) -> Circuit:
    """A full queue of side signals holds the input up, which to the data is one more gap."""
    terms = circuit.terms
    valid, ready = (circuit.wires.get(f"data_s_axis_t{name}") for name in ("valid", "ready"))
    if not valid or not ready or (valid.width, ready.width) != (1, 1):
        return circuit
    accepted = terms.both(circuit.inputs["s_axis_tvalid"], circuit.outputs["s_axis_tready"])
    if solver.is_possible(terms.differ(accepted, terms.both(valid, ready))):
        return circuit
    return _with_ports(circuit, {"s_axis_tvalid": valid}, {"s_axis_tready": ready})


def _with_ports(
    circuit: Circuit, inputs: dict[str, BitTerm], outputs: dict[str, BitTerm]
) -> Circuit:
    leaves = {name: circuit.terms.leaf(f"inner {name}", 1) for name in inputs}
    given = {inputs[name]: leaf for name, leaf in leaves.items()}
    # Logic that wants the inverse of an inverted register reads the register itself.
    given |= {
        term.args[0]: circuit.terms.apply("not", leaf)
        for term, leaf in given.items()
        if term.op == "not" and term.args[0].op == "leaf"
    }
    inner = circuit.with_terms(given, circuit.outputs | outputs)
    inner.inputs = circuit.inputs | leaves | {f"outer {n}": circuit.inputs[n] for n in inputs}
    return inner


def _after_reset(circuit: Circuit) -> tuple[dict[BitTerm, BitTerm], dict[BitTerm, BitTerm]]:
    """Each register's next value; and for those that rst sets, the constant."""
    loads = {circuit.present[name]: term for name, term in circuit.next.items()}
    after = circuit.terms.rewrite(
        loads.values(), {circuit.inputs["rst"]: circuit.terms.const(1, 1)}
    )
    return loads, {held: after[load] for held, load in loads.items() if after[load].op == "const"}


def _without_twins(circuit: Circuit) -> Circuit:
    """Copies of a core move in step. Control registers that always agree become one."""
    if not any(name.startswith("ch0_") for name in circuit.next):
        return circuit
    loads, resets = _after_reset(circuit)
    # Twins have one name but for the copy's, are reset alike, and load alike while all twins agree.
    groups: dict[BitTerm, object] = {
        held: (held.name.partition("_")[2], value) for held, value in resets.items()
    }
    while True:
        first = {group: held for held, group in reversed(groups.items())}
        twins = {held: first[group] for held, group in groups.items()}
        after = circuit.terms.rewrite((loads[held] for held in twins), twins)
        groups = {held: (twin, after[loads[held]]) for held, twin in twins.items()}
        if len(set(groups.values())) == len(first):
            return circuit.with_terms(twins, circuit.outputs)


def _without_reloading(circuit: Circuit) -> Circuit:
    """With no taps offered, each register that stays as the reset leaves it is a constant."""
    terms = circuit.terms
    if not (offered := circuit.inputs.get("s_axis_reload_tvalid")):
        return circuit
    loads, fixed = _after_reset(circuit)
    idle = {offered: terms.const(0, 1)}
    while True:
        after = terms.rewrite((loads[held] for held in fixed), fixed | idle)
        steady = {held: value for held, value in fixed.items() if after[loads[held]] is value}
        if steady == fixed:
            return circuit.with_terms(fixed | idle, circuit.outputs)
        fixed = steady
