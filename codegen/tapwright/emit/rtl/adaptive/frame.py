"""What the processor's parts share: the scheduled program, its widths, and its names."""

import re
from collections.abc import Iterable, Mapping

from tapwright.datapath.adaptive_machine import IDLE, MORE, ZERO, FileRegister
from tapwright.datapath.adaptive_plan import plan_processor
from tapwright.datapath.adaptive_program import Program
from tapwright.emit.rtl.adaptive.widths import widths_for
from tapwright.emit.rtl.frame import Frame
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive
from tapwright.model.rtl.expressions import Constant, Expr, Memory, Signal
from tapwright.model.rtl.statements import Assignment, Body, assign, case
from tapwright.model.spec import Algorithm


class ProcessorFrame(Frame):
    """Each part finds the signals of earlier ones by name, and the constants in `symbols`."""

    def __init__(self, filter: Filter, fixed: FixedAdaptive) -> None:
        super().__init__(filter)
        self.plan = plan_processor(fixed, filter.verilog.clocks_per_sample)
        program = self.plan.program
        self.fixed = fixed
        self.is_rls = fixed.algorithm is Algorithm.RLS
        # The opcode after which y is final.
        self.delivery = "RESIDUAL" if fixed.residual_output else "ESTIMATE"
        self.instructions = self.plan.instructions
        self.opcodes = list(dict.fromkeys([IDLE, MORE, *(i.opcode for i in self.instructions)]))
        self.register_file = _register_file(program)
        self.widths = widths_for(fixed, program, self.register_file)
        # Every address is in range, as VHDL needs, so the depth is a power of two.
        depth = 2**self.widths.address
        self.ram = Memory("registers", self.widths.word, depth, attribute="no_rw_check")
        # The bits to which results saturate.
        self.limits = sorted({opcode.limit for opcode in self.opcodes if opcode.limit})
        self.cycles = self.plan.cycles
        self.digits = 1 + max(each.products[0].digit for each in self.instructions)
        self.symbols: dict[str, Constant] = {}
        self._declare_names()

    def _declare_names(self) -> None:
        fixed = self.fixed
        couplings = f", couplings {fixed.COUPLING}" * self.is_rls
        self.heading("Names")
        self.comment(
            f"The register file. Signals are {fixed.signal}{couplings} and weights {fixed.working}."
        )
        self.enumeration(register.name for register in self.register_file)
        self.gap()
        self.comment("What an instruction does with its product, and its opcode.")
        self.enumeration(["ADD", "SUB"])
        if self.plan.digit_bits:
            self.enumeration(f"DIGIT_{n}" for n in range(self.digits))
        meanings = {opcode.name: opcode.meaning for opcode in self.opcodes}
        self.enumeration(meanings, meanings)

    def enumeration(self, names: Iterable[str], notes: Mapping[str, str] | None = None) -> int:
        """Name the values 0, 1, ... of the narrowest field that holds them, and give its bits."""
        distinct = list(dict.fromkeys(map(str, names)))
        bits = (len(distinct) - 1).bit_length()
        for value, name in enumerate(distinct):
            self.symbols[name] = Constant(bits, False, name, value, notes[name] if notes else "")
        self.constants(self.symbols[name] for name in distinct)
        return bits

    def executes(self, opcode: str) -> Expr:
        """Whether the accumulator holds the sum of an instruction with this opcode."""
        return self["opcode_3"].equals(self.symbols[opcode])

    def carry(self, stage: int, *names: str) -> list[Assignment]:
        """Registers NAME_stage, which take over from those of the stage before."""
        sources = [self[f"{name}_{stage - 1}"] for name in names]
        return [
            assign(self.register(f"{name}_{stage}", source.bits), source)
            for name, source in zip(names, sources, strict=True)
        ]

    def select(
        self, target: Signal, by: str, values: Mapping[str, Expr], default: Expr | int
    ) -> Signal:
        """A multiplexer on the signal `by`, with a value for each name that the program uses."""
        rows: dict[Constant | int, Body] = {
            self.symbols[name]: assign(target, value)
            for name, value in values.items()
            if name in self.symbols
        }
        self.combinational(case(self[by], rows, assign(target, default)))
        return target

    def split(self, word: Signal, fields: Mapping[str, int]) -> list[Signal]:
        """A wire for each field of so many bits, highest first. The last ends at bit 0."""
        low, wires = sum(fields.values()), []
        for name, bits in fields.items():
            low -= bits
            wires.append(self.wire(name, word.field(low, bits)))
        return wires


def limit_name(bits: int | None) -> str:
    return "PROVED" if bits is None else f"BITS_{bits}"


def _register_file(program: Program) -> list[FileRegister]:
    """The weights, so that weight_index is an address; then ZERO, and the others by name."""
    used = {register for equation in program.equations for register in equation.registers}

    def order(register: FileRegister) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(5), register.name)

    return list(dict.fromkeys([*program.weights, ZERO, *sorted(used, key=order)]))
