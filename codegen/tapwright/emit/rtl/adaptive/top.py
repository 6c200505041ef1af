"""The processor's parts, put together in the order in which they are to be read."""

from tapwright.datapath.adaptive_machine import LATENCY
from tapwright.emit.rtl.adaptive.control import add_program, add_sequencer
from tapwright.emit.rtl.adaptive.divider import add_divider
from tapwright.emit.rtl.adaptive.frame import ProcessorFrame
from tapwright.emit.rtl.adaptive.outputs import add_outputs
from tapwright.emit.rtl.adaptive.stages import (
    add_accumulate_stage,
    add_multiply_stage,
    add_read_stage,
)
from tapwright.emit.rtl.adaptive.write_back import add_shift_stage, add_store_stage
from tapwright.emit.rtl.frame import Core
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive


def emit_adaptive(filter: Filter, fixed: FixedAdaptive) -> Core:
    m = ProcessorFrame(filter, fixed)
    add_sequencer(m)
    add_read_stage(m, add_program(m))
    add_accumulate_stage(m, add_multiply_stage(m))
    add_shift_stage(m)
    add_store_stage(m)
    add_divider(m)
    add_outputs(m)
    estimate = [each.opcode.name for each in m.instructions].index(m.delivery)
    narrow = m.plan.digit_bits + 1 if m.plan.digit_bits else m.widths.b
    multiplier, words = f"one {m.widths.a} x {narrow} multiplier", len(m.register_file)
    return m.finish(
        f"A processor with {multiplier} runs a fixed program, in {m.cycles} clocks a sample. After "
        f"rst it takes {words} clocks to clear its registers, with s_axis_tready low.",
        # The estimate is fetched and reaches y a clock before it could be stored. The error follows
        # it, and the next edge can take both.
        latency=estimate + 1 + (LATENCY - 1) + 2,
        cycles_per_sample=m.cycles,
        summary=f"{multiplier}, {words} words of {m.widths.word} bits, and "
        f"{len(m.instructions)} instructions a sample",
    )
