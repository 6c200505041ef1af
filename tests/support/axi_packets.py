"""A cocotb bench. cocotbext-axi sends the packets in sent.json, and notes those that come back."""

import json
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def pass_packets(dut):
    Clock(dut.clk, 10, "ns").start()
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, byte_lanes=1)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, byte_lanes=1)
    await ClockCycles(dut.clk, 1)
    dut.rst.value = 0
    rng = random.Random(1)
    source.set_pause_generator(iter(lambda: rng.random() < 0.3, None))
    sink.set_pause_generator(iter(lambda: rng.random() < 0.5, None))

    sent = json.loads(Path("sent.json").read_text())
    for data, user in sent:
        await source.send(AxiStreamFrame(data, tuser=user))
    frames = [await sink.recv(compact=False) for _ in sent]
    received = [[list(frame.tdata), frame.tuser] for frame in frames]
    Path("received.json").write_text(json.dumps(received))
