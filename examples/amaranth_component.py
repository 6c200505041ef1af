"""A filter inside an Amaranth design: python examples/amaranth_component.py [FOLDER]

An encoder's position goes through a differentiator, and an alarm rises while the speed is too high.
The script simulates the whole design, and then writes it out as one Verilog file.
"""

import sys
from pathlib import Path

from amaranth.back import verilog
from amaranth.hdl import Module, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

import tapwright

SPEC = {
    "name": "speed",
    "filter": {"kind": "differentiator", "method": "savitzky-golay", "taps": 7, "degree": 2},
    "fixed": {"input": "Q16.0", "output": "Q12.4"},
}
LIMIT = 20  # counts per sample
FRACTION_BITS = 4


class OverspeedAlarm(wiring.Component):
    position: In(stream.Signature(signed(16)))
    alarm: Out(1)

    def __init__(self, folder):
        self.folder = folder
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.speed = speed = tapwright.component(self.folder)
        wiring.connect(m, wiring.flipped(self.position), speed.input)
        m.d.comb += speed.output.ready.eq(1)
        with m.If(speed.output.valid):
            m.d.sync += self.alarm.eq(abs(speed.output.payload) > LIMIT << FRACTION_BITS)
        return m


def simulate(design):
    async def accelerate(ctx):
        # A position of n^2 / 2 has the speed n.
        for n in range(40):
            ctx.set(design.position.payload, n * n // 2)
            ctx.set(design.position.valid, 1)
            await ctx.tick().until(design.position.ready)
            ctx.set(design.position.valid, 0)
            await ctx.tick().repeat(20)
            if ctx.get(design.alarm):
                print(f"The alarm rose at sample {n}")
                return

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(accelerate)
    simulator.run()


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "build/speed")
    tapwright.build(SPEC, folder)
    simulate(OverspeedAlarm(folder))
    path = folder.with_name("overspeed_alarm.v")
    path.write_text(verilog.convert(OverspeedAlarm(folder), name="overspeed_alarm", emit_src=False))
    print(f"Wrote {path}")
