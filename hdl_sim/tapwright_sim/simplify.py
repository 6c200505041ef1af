"""Drops the cells that repeat another, and the multiplexers that have nothing to choose.

The built-in Yosys has no optimizer, and makes a comparison anew for each signal that a `case`
assigns. Without this pass, a state machine would simulate several times slower.
"""

from dataclasses import replace

from tapwright_sim.netlist import Bit, Bits, Cell, Netlist, WritePort, is_undefined


def simplify(netlist: Netlist) -> Netlist:
    aliases: dict[Bit, Bit] = {}

    def follow(bits: Bits) -> Bits:
        return tuple(map(aliases.get, bits, bits))

    def follow_all(named: dict[str, Bits]) -> dict[str, Bits]:
        return {name: follow(bits) for name, bits in named.items()}

    kept: dict[object, Cell] = {}
    for original in netlist.cells:
        cell = replace(original, inputs=follow_all(original.inputs))
        key = (cell.type, *cell.inputs.values(), cell.signed, cell.memory, len(cell.output))
        same = _only_choice(cell) or kept.setdefault(key, cell).output
        if same is not cell.output:
            aliases.update(zip(cell.output, same, strict=True))

    def follow_port(port: WritePort) -> WritePort:
        return WritePort(**follow_all(vars(port)))

    return replace(
        netlist,
        outputs=follow_all(netlist.outputs),
        wires=follow_all(netlist.wires),
        cells=tuple(kept.values()),
        registers=tuple(replace(each, d=follow(each.d)) for each in netlist.registers),
        memories=tuple(
            replace(each, writes=tuple(map(follow_port, each.writes))) for each in netlist.memories
        ),
    )


def _only_choice(cell: Cell) -> Bits | None:
    if cell.type != "$mux":
        return None
    a, b = cell.inputs["A"], cell.inputs["B"]
    if a == b or is_undefined(b):
        return a
    return b if is_undefined(a) else None
