"""Icarus is the oracle: both simulators get the same random inputs, clock by clock."""

import random

import pytest
from amaranth.back import verilog

from support.icarus import run_icarus
from tapwright_sim.design import Imported
from tapwright_sim.operators import LOGIC
from tapwright_sim.parse import parse
from tapwright_sim.simulation import AmaranthSimulation

CLOCKS = 150
INPUTS = """input clk, input rst, input [7:0] a, input [4:0] b, input [2:0] n, input [69:0] wide,
    input signed [7:0] p, input signed [4:0] q, input signed [0:0] m"""
OPERANDS = ["a", "b", "n", "wide", "p", "q", "m", "$signed(wide)", "$signed(a[6:2])", "8'd201"]
OPERANDS += ["-5'sd3", "{{3{p[7]}}, p}", "{{2{q[4]}}, q, 2'b0}", "$signed({1'b0, b})", "{b, n[0]}"]
UNARY = ["-", "+", "~", "!", "&", "|", "^", "~^", "~&", "$signed", "$unsigned"]
BINARY = ["+", "-", "*", "&", "|", "^", "~^", "==", "!=", "===", "!==", "<", "<=", ">", ">="]
BINARY += ["&&", "||"]
SHIFTS = ["<<", ">>", "<<<", ">>>"]
# Never 0, and never 1, by which Icarus 11 divides words of over 64 bits wrongly.
DIVISORS = ["$signed({q, 2'b10})", "{b, 2'b11}"]

STORAGE = f"""
module top({INPUTS},
    output reg [7:0] y, output reg signed [11:0] product, output [3:0] part,
    output reg [7:0] table_, output reg [7:0] chosen, output [7:0] word,
    output reg [3:0] counter, output [15:0] picked);
    reg [7:0] ram [2:12];
    reg [7:0] small_ram [0:7];
    reg signed [7:0] rom [0:7];
    reg [15:0] line [0:39];
    reg [1:0] state;
    integer i;
    initial begin
        counter = 5;
        for (i = 2; i <= 12; i = i + 1) ram[i] = i;
        for (i = 0; i < 8; i = i + 1) small_ram[i] = 0;
        for (i = 0; i < 8; i = i + 1) rom[i] = 37 * i - 100;
    end
    function [7:0] top_bit(input [7:0] v);
        integer j;
        begin
            top_bit = 0;
            for (j = 0; j < 8; j = j + 1) if (v[j]) top_bit = j;
        end
    endfunction
    always @(posedge clk) begin
        counter <= counter + 1;
        product <= rom[n] * q;
        if (a[0]) ram[b] <= p;
        if (a[1]) ram[b][3:0] <= a[7:4];
        small_ram[n] <= a;
        if (b[0]) small_ram[p[2:0]] <= p;
        state <= rst ? 0 : state + b[1:0];
        if (rst) y <= 0;
        else case (state)
            0: y <= ram[2 + n] ^ ram[12];
            1: y <= top_bit(a) + y;
            2: y[n] <= m;
            default: y[n[1:0] +: 3] <= b[2:0];
        endcase
    end
    always @(posedge clk) begin
        line[0] <= {{a, p}};
        for (i = 1; i < 40; i = i + 1) line[i] <= rst ? i : line[i - 1];
    end
    always @* case (b)
        {" ".join(f"{k}: table_ = {k * 89 % 251};" for k in range(27))}
        default: table_ = 0;
    endcase
    always @* casez (a)
        8'b1???????: chosen = p;
        8'b01?????1, 8'b001?????: chosen = y;
        default: chosen = b;
    endcase
    assign part = wide[b +: 4];
    assign word = small_ram[b[2:0]];
    assign picked = line[b + 6'd8];
endmodule
"""

LONG_CHAIN = f"""
module top({INPUTS}, output [19:0] y);
    assign y = {" + ".join(f"(a ^ 8'd{k % 256})" for k in range(180))};
endmodule
"""


def expression(rng, depth):
    if depth == 0:
        return rng.choice(OPERANDS)
    left, right = expression(rng, depth - 1), expression(rng, rng.randrange(depth))
    return rng.choices(
        [
            f"({left} {rng.choice(BINARY)} {right})",
            f"({rng.choice(UNARY)}({left}))",
            f"({left} {rng.choice(SHIFTS)} {rng.choice(['n', 'b', 'q', 'a', '3'])})",
            f"({rng.choice(['m', 'a[3]', 'n'])} ? {left} : {right})",
            f"({left} {rng.choice('/%')} {rng.choice(DIVISORS)})",
            f"{{{left}, {right}}}",
        ],
        weights=[8, 4, 4, 1, 1, 1],
    )[0]


def arithmetic(seed):
    rng = random.Random(seed)
    widths = [rng.choice([1, 4, 8, 13, 40, 80]) for _ in range(250)]
    ports = ", ".join(f"output [{bits - 1}:0] y{k}" for k, bits in enumerate(widths))
    body = "\n".join(f"assign y{k} = {expression(rng, 1 + k % 3)};" for k in range(len(widths)))
    return f"module top({INPUTS}, {ports});\n{body}\nendmodule\n"


def stimulus(netlist):
    rng = random.Random(7)

    def value(bits):
        corners = [0, (1 << bits) - 1, 1 << (bits - 1)]
        return rng.choice(corners) if rng.random() < 0.25 else rng.getrandbits(bits)

    return [
        {name: value(len(bits)) for name, bits in netlist.inputs.items()} | {"rst": int(n < 2)}
        for n in range(CLOCKS)
    ]


def in_icarus(text, netlist, rows, folder):
    """The outputs before each edge, from the third on."""
    lines = ["module bench; reg clk = 0;"]
    lines += [f"reg [{len(bits) - 1}:0] {name};" for name, bits in netlist.inputs.items()]
    lines += [f"wire [{len(bits) - 1}:0] {name};" for name, bits in netlist.outputs.items()]
    ports = ", ".join(f".{name}({name})" for name in ["clk", *netlist.inputs, *netlist.outputs])
    show = f'$display("{"%h " * len(netlist.outputs)}", {", ".join(netlist.outputs)});'
    lines += [f"top dut({ports});", f"task step; begin #1 {show} clk = 1; #1 clk = 0; end endtask"]
    lines += ["initial begin #1;"]
    for row in rows:
        lines += [f"{name} = 70'h{value:x};" for name, value in row.items()] + ["step;"]
    (folder / "bench.v").write_text("\n".join([*lines, "end endmodule", text]))
    printed = run_icarus(folder, "bench.v").stdout.splitlines()[2:]
    assert len(printed) == CLOCKS - 2
    return [
        {name: int(word, 16) for name, word in zip(netlist.outputs, line.split(), strict=True)}
        for line in printed
    ]


def in_amaranth(netlist, rows):
    simulation = AmaranthSimulation(netlist)
    outputs = []
    for row in rows:
        outputs.append(simulation.drive(row))
        simulation.tick()
    return outputs[2:]


@pytest.mark.parametrize(
    "text", [STORAGE, LONG_CHAIN, *map(arithmetic, range(3))], ids=["storage", "chain", *"012"]
)
def test_amaranth_agrees(text, tmp_path):
    netlist = parse(text, "top")
    rows = stimulus(netlist)
    for got, expected in zip(
        in_amaranth(netlist, rows), in_icarus(text, netlist, rows, tmp_path), strict=True
    ):
        assert got == expected


def test_the_designs_hold_every_cell_that_is_modelled():
    texts = [STORAGE, arithmetic(0), arithmetic(1)]
    met = {cell.type for text in texts for cell in parse(text, "top").cells}
    assert LOGIC - met <= {"$pos"}  # Yosys usually turns this one into wiring


def test_the_design_converts_back_to_equal_verilog(tmp_path):
    netlist = parse(STORAGE, "top")
    design = Imported(netlist)
    design.ports["rst"].name = "clear"
    converted = verilog.convert(design, name="top", ports=list(design.ports.values()))
    converted = converted.replace("rst", "domain_reset").replace("clear", "rst")
    rows = stimulus(netlist)
    assert in_icarus(converted, netlist, rows, tmp_path) == in_icarus(
        STORAGE, netlist, rows, tmp_path
    )
