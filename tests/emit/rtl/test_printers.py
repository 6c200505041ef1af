"""Random expressions, printed in both languages, against plain integer arithmetic."""

import operator
import random
import subprocess

import pytest

from support.icarus import run_icarus
from support.tools import need_tool
from tapwright.emit.rtl.verilog import print_verilog
from tapwright.emit.rtl.vhdl import print_vhdl
from tapwright.model.interface import Port
from tapwright.model.rtl import expressions as rtl
from tapwright.model.rtl.control import Control
from tapwright.model.rtl.module import Module

WIDTHS = (1, 1, 2, 5, 5, 40)
ARITHMETIC = (operator.add, operator.sub, operator.and_, operator.or_, operator.xor)
ORDER = (operator.lt, operator.le, operator.gt, operator.ge)


def wrapped(number, expr):
    pattern = number % 2**expr.bits
    return expr, pattern - 2**expr.bits * (expr.signed and pattern >= 2 ** (expr.bits - 1))


class Maker:
    """Makes pairs of an expression and its value."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.m = Module("dut", [Port("clk", True), Port("out_bits", False, 4000)])
        self.named = []
        for n, (bits, signed) in enumerate((b, s) for b in WIDTHS for s in (False, True)):
            literal, value = self.literal(bits, signed)
            self.named.append((self.m.wire(f"w{n}", literal), value))

    def literal(self, bits, signed):
        number = self.rng.choice([0, -1, 2 ** (bits - 1), self.rng.getrandbits(bits)])
        _, value = wrapped(number, rtl.signal("shape", bits, signed=signed))
        return rtl.literal(value, bits, signed=signed, radix=self.rng.choice("dbh")), value

    def shaped(self, bits, signed, depth):
        expr, value = self.any(bits, depth)
        if expr.signed != signed:
            expr = expr.as_signed() if signed else expr.as_unsigned()
        return wrapped(value, expr)

    def leaf(self, bits):
        word, value = self.rng.choice(self.named)
        low = self.rng.choice([0, 0, -1, 1, 3, word.bits])
        if bits == 1 and low >= 0 and self.rng.random() < 0.5:
            return word.bit(low), value >> low & 1
        return wrapped(value >> low if low >= 0 else value << -low, word.field(low, bits))

    def any(self, bits, depth):
        rng, signed = self.rng, self.rng.random() < 0.5
        form = rng.randrange(8) if depth else 0
        if form == 0:
            return self.leaf(bits)
        a, x = self.any(bits, depth - 1)
        b, y = self.literal(bits, signed) if rng.random() < 0.3 else self.any(bits, depth - 1)
        if form == 1:
            return wrapped(~x, ~a)
        if form == 2:
            condition, chosen = self.shaped(1, False, depth - 1)
            return wrapped(x if chosen else y, rtl.mux(condition, a, b))
        if form == 3 and bits > 1:
            cut = rng.randrange(1, bits)
            (a, x), (b, y) = self.any(bits - cut, depth - 1), self.any(cut, depth - 1)
            return wrapped(x << cut | y % 2**cut, rtl.concatenate(a, b, signed=signed))
        if form == 4 and bits > 1:
            a, x = self.shaped(1, False, depth - 1)
            return wrapped(-x, rtl.repeat(a, bits))
        if form in (3, 4):
            return self.condition(rng.choice(WIDTHS), signed, depth - 1)
        if form == 5:
            places, count = self.shaped(2, False, depth - 1)
            if a.signed:
                return wrapped(x << count, a << places)
            return wrapped(x >> count, a >> places)
        operation = rng.choice(ARITHMETIC)
        return wrapped(operation(x, y), operation(a, b))

    def condition(self, bits, signed, depth):
        a, x = self.shaped(bits, signed, depth)
        literal = self.rng.random() < 0.5
        b, y = self.literal(bits, signed) if literal else self.shaped(bits, signed, depth)
        options = [(compare(a, b), compare(x, y)) for compare in ORDER]
        options += [(a.equals(b), x == y), (a.differs(b), x != y), (a.any(), x != 0)]
        expr, truth = self.rng.choice([*options, (a.all(), (x + 1) % 2**bits == 0)])
        return expr, int(truth)

    def whole(self, bits):
        """Also what may only stand alone."""
        signed = self.rng.random() < 0.5
        a, x = self.shaped(bits, signed, 3)
        form = self.rng.randrange(6)
        if form == 0:
            b, y = self.literal(bits, signed)
            return wrapped(x * y, rtl.product(a, b, bits + self.rng.choice([0, 1, bits + 2])))
        if form == 1:
            places, count = self.shaped(2, False, 1)
            return wrapped(x >> count, a >> places)
        return a, x


def random_module(seed):
    """The module, and the bits of its one output."""
    maker = Maker(seed)
    m, parts, expected = maker.m, [], ""
    while len(expected) < 3900:
        expr, value = maker.whole(maker.rng.choice(WIDTHS))
        parts.append(m.wire(f"e{len(parts)}", expr))
        expected += f"{value % 2**expr.bits:0{expr.bits}b}"
    m.drive(m["out_bits"], rtl.concatenate(*parts, rtl.zeros(4000 - len(expected))))
    return m, parts, expected


def assert_same(parts, expected, got):
    for part in parts:
        assert got[: part.bits] == expected[: part.bits], part.name
        got, expected = got[part.bits :], expected[part.bits :]


@pytest.mark.parametrize("seed", range(3))
def test_the_control_simulator_reads_them_as_the_languages_do(seed):
    m, parts, expected = random_module(seed)
    assert_same(parts, expected, f"{Control(m, parts)[m['out_bits']]:04000b}")


@pytest.mark.parametrize("seed", range(3))
def test_verilog(seed, tmp_path):
    m, parts, expected = random_module(seed)
    bench = """module bench; wire [3999:0] y; dut d(1'b0, y); initial #1 $display("%b", y);"""
    (tmp_path / "dut.v").write_text(print_verilog(m) + bench + "endmodule")
    assert_same(parts, expected, run_icarus(tmp_path, "dut.v").stdout)


@pytest.mark.parametrize("seed", range(3))
def test_vhdl(seed, tmp_path):
    m, parts, expected = random_module(seed)
    bench = """library ieee; use ieee.std_logic_1164.all; entity bench is end;
        architecture a of bench is signal y : std_logic_vector(3999 downto 0); begin
        d: entity work.dut port map ('0', y);
        process begin wait for 1 ns; std.textio.write(std.textio.output, to_string(y)); wait;
        end process; end;"""
    (tmp_path / "dut.vhd").write_text(print_vhdl(m) + bench)
    ghdl = need_tool("ghdl")
    for step in (["-a", "dut.vhd"], ["--elab-run", "bench", "--ieee-asserts=disable"]):
        command = [ghdl, step[0], "--std=08", *step[1:]]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
    assert_same(parts, expected, done.stdout)


def test_widths_must_agree():
    with pytest.raises(ValueError, match="expected 4 bits"):
        rtl.signal("a", 4) + rtl.signal("b", 5)


def test_a_product_must_stand_alone():
    a = rtl.signal("a", 4, signed=True)
    with pytest.raises(ValueError, match="a signal of its own"):
        rtl.product(a, a, 8) + 1
