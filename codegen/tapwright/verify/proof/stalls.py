"""Shows that back-pressure only delays a module, so that a receiver which never waits will do."""

from tapwright.verify.proof.circuit import Circuit
from tapwright.verify.proof.solver import SmtSolver
from tapwright.verify.proof.terms import cone


def stalls_only_delay(circuit: Circuit, solver: SmtSolver) -> bool:
    """While an output waits nothing changes, and at other times m_axis_tready has no effect."""
    terms, outputs = circuit.terms, circuit.outputs
    valid, ready = outputs["m_axis_tvalid"], circuit.inputs["m_axis_tready"]
    offered = [term for name, term in outputs.items() if name.startswith("m_axis")]
    if set(cone(offered)) & (set(circuit.inputs.values()) - {circuit.inputs["rst"]}):
        return False
    writes = [write for memory in circuit.memories.values() for write in memory.writes]
    actions = [outputs["s_axis_tready"], *(write.enable for write in writes)]
    effects = [*circuit.next.values(), *actions]
    effects += [term for write in writes for term in (write.address, write.data)]
    waiting = terms.rewrite(effects, {ready: terms.const(0, 1)})
    running = terms.apply("not", circuit.inputs["rst"])
    moves = [terms.differ(circuit.present[name], term) for name, term in circuit.next.items()]
    stalled = [running, valid, terms.apply("not", ready)]
    if solver.is_possible(terms.both(*stalled, terms.either(*moves, *actions))):
        return False
    changes = [terms.differ(term, waiting[term]) for term in effects]
    idle = [running, terms.apply("not", valid), ready]
    return not solver.is_possible(terms.both(*idle, terms.either(*changes)))
