import subprocess
import sys

import pytest

from tapwright_sim import yosys
from tapwright_sim.errors import VerilogError
from tapwright_sim.parse import parse


def module(body, ports=""):
    return (
        f"module top(input clk, input e, input [3:0] a, output [3:0] y{ports});\n{body}\nendmodule"
    )


def stored(event, statement="r <= a;"):
    return module(f"reg [3:0] r; assign y = r; always @({event}) {statement}")


REFUSED = {
    "line 2: cannot model a clock other than clk: the wire e": stored("posedge e"),
    "line 2: cannot model a falling clock edge": stored("negedge clk"),
    "an asynchronous reset": stored("posedge clk or posedge e", "if (e) r <= 0; else r <= a;"),
    "a latch": stored("*", "if (e) r = a;"),
    "a sensitivity list": stored("e", "r = a;"),
    "line 2: cannot model a delay": stored("posedge clk", "r <= #1 a;"),
    "a system task": stored("posedge clk", "begin r <= a; $display(a); end"),
    "a tristate": module("assign y = e ? a : 4'bz;"),
    "the bidirectional port pad": module("assign y = a;", ", inout pad"),
    "an instance of the module other": module("other inner(.a(a), .y(y));"),
    "a combinational loop": module("assign y = (y + a) ^ a;"),
    "the undriven wire w": module("wire [3:0] w; assign y = a + w;"),
    "the undriven wire y": module("assign y[2:0] = a[2:0];"),
    "several drivers on the wire y": module("assign y = a + 4'd1; assign y = ~a;"),
    "one of them a constant": module("assign y = a + 4'd1; assign y = 0;"),
    "several drivers on the wire w": module("wire w = 0; assign w = 1; assign y = a + w;"),
    "line 2: System task `.finish'": stored("posedge clk", "begin r <= a; $finish; end"),
    "a select out of range": module("assign y = a[5:2];"),
    "the clock clk used as data": module("assign y = a & {4{clk}};"),
    "the operator": module("assign y = a ** a;"),
    "a falling clock edge": module(
        "reg [3:0] ram [0:15]; assign y = ram[a]; always @(negedge clk) ram[a] <= ~a;"
    ),
    "line 2: syntax error": module("assign y = ;"),
    "no module top; found other": "module other(input clk); endmodule",
    "no one-bit input clk": "module top(input a, output y); assign y = a; endmodule",
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_cannot_be_modelled_is_refused_by_name(reason):
    with pytest.raises(VerilogError, match=reason):
        parse(REFUSED[reason], "top")


def test_comments_and_logic_that_reaches_no_output_are_left_out():
    netlist = parse(module("// tap #3\nwire unused = &{a, e}; assign y = ~a;"), "top")
    assert [cell.type for cell in netlist.cells] == ["$not"]


def test_a_slow_start_is_explained(monkeypatch):
    monkeypatch.setattr(yosys, "_SLOW", 0)
    messages = []
    parse(module("assign y = a;"), "top", progress=messages.append)
    assert len(messages) == 1 and "WebAssembly" in messages[0]


def test_the_package_stands_alone():
    script = "import sys, tapwright_sim.parse, tapwright_sim.verilator\n"
    script += "sys.exit('tapwright' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
