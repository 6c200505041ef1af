"""A top level with three pins, for timing a module that has more ports than the part has pins."""

from collections.abc import Mapping

CLOCK = "clk"


def wrapper_text(name: str, top: str, inputs: Mapping[str, int], outputs: Mapping[str, int]) -> str:
    """The module `name`, which holds `top` with ports of these widths.

    A shift register feeds the inputs, and another folds in the outputs, so that each port meets
    a register and synthesis can remove nothing.
    """
    fed = {port: bits for port, bits in inputs.items() if port != CLOCK}
    connections = [f".{CLOCK}({CLOCK})"] if CLOCK in inputs else []
    for bus, ports in (("inputs", fed), ("outputs", outputs)):
        low = 0
        for port, bits in ports.items():
            connections.append(f".\\{port} ({bus}[{low} +: {bits}])")
            low += bits
    last_in, last_out = (max(sum(ports.values()) - 1, 0) for ports in (fed, outputs))
    return f"""
module {name}(input {CLOCK}, input serial_in, output serial_out);
    reg [{last_in}:0] inputs;
    wire [{last_out}:0] outputs;
    reg [{last_out}:0] folded;
    always @(posedge {CLOCK}) begin
        inputs <= {{inputs, serial_in}};
        folded <= (folded << 1) ^ outputs;
    end
    assign serial_out = folded[{last_out}];
    {top} wrapped({", ".join(connections)});
endmodule
"""
