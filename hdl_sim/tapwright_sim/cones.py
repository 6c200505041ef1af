"""What a signal depends on within one clock."""

from collections.abc import Collection

from tapwright_sim.netlist import Bit, Bits, Netlist
from tapwright_sim.operators import MULTIPLEXERS


class Cones:
    """Logic is followed a cell at a time: each bit out is taken to depend on each bit in."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        self._drivers = {bit: cell for cell in netlist.cells for bit in cell.output}

    def sources(self, bits: Bits, stops: Collection[Bit] = (), *, selects: bool = True) -> set[Bit]:
        """The inputs, registers and `stops` that reach `bits`, perhaps not through a select."""
        found: set[Bit] = set()
        visited: set[int] = set()
        waiting = list(bits)
        while waiting:
            bit = waiting.pop()
            cell = self._drivers.get(bit)
            if cell is None or bit in stops:
                found.add(bit)
            elif id(cell) not in visited:
                visited.add(id(cell))
                for pin, operand in cell.inputs.items():
                    if selects or pin != "S" or cell.type not in MULTIPLEXERS:
                        waiting += operand
        return {bit for bit in found if isinstance(bit, int)}

    def path_between_ports(self) -> tuple[str, str] | None:
        """An input and an output that logic alone joins, if there are any."""
        for output, bits in self._netlist.outputs.items():
            sources = self.sources(bits)
            for input, nets in self._netlist.inputs.items():
                if sources.intersection(nets):
                    return input, output
        return None
