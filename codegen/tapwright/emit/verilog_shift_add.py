"""The `shift-add` architecture: no multipliers, and one sample a clock."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby

from tapwright.datapath.chain import Chain
from tapwright.datapath.fir import build_fir
from tapwright.datapath.ladder import Section, build_ladder
from tapwright.datapath.nodes import Node, Storage, count_adders
from tapwright.datapath.proof import prove_fir, prove_ladder
from tapwright.emit.hardware import Hardware, Wire
from tapwright.emit.verilog_requantize import any_set, fit, round_off
from tapwright.emit.verilog_shift_add_nodes import Statement, Transcriber, wire_of
from tapwright.emit.verilog_text import declare, pad, render_module, sign
from tapwright.filter import Filter
from tapwright.fixed.bounds import sum_range
from tapwright.fixed.formats import Rounding
from tapwright.fixed.interval import Interval
from tapwright.fixed.model import FixedFir, FixedLaguerre


@dataclass(frozen=True)
class _OutputStep:
    """Rounding or limiting. It gets a register only if it takes logic."""

    lines: tuple[str, ...]
    wire: Wire
    declaration: str
    value: str
    unused: tuple[str, ...]
    # None for a wire.
    stage: int | None


def emit_shift_add(filter: Filter) -> Hardware:
    if isinstance(filter.fixed, FixedFir):
        return _emit_fir(filter, filter.fixed)
    assert isinstance(filter.fixed, FixedLaguerre)
    return _emit_ladder(filter, filter.fixed)


def _emit_fir(filter: Filter, fixed: FixedFir) -> Hardware:
    datapath = build_fir(fixed)
    proof = prove_fir(datapath, fixed)
    chain, transcriber = datapath.chain, Transcriber()
    stages = [
        (stage, transcriber.statements(nodes))
        for stage, nodes in groupby(datapath.block, lambda node: node.signal.stage)
    ]
    return _finish(
        "verilog/shift_add_fir.v.j2",
        filter,
        fixed,
        chain,
        transcriber,
        nodes=datapath.block,
        summary=f"{_adders(datapath.block)} in the multiplier block, "
        f"{count_adders(chain.nodes)} in the chain",
        proof=proof,
        stages=stages,
        faithful=fixed.faithful is not None,
    )


def _emit_ladder(filter: Filter, fixed: FixedLaguerre) -> Hardware:
    datapath = build_ladder(fixed)
    proof = prove_ladder(datapath, fixed)
    transcriber = Transcriber()
    loops = [node for section in datapath.sections for node in _loop_nodes(section)]
    weights = [node for section in datapath.sections for node in section.weight_nodes]
    return _finish(
        "verilog/shift_add_ladder.v.j2",
        filter,
        fixed,
        datapath.chain,
        transcriber,
        nodes=(datapath.register, *loops, *weights),
        summary=f"{_adders(loops)} in the ladder, "
        f"{count_adders([*weights, *datapath.chain.nodes])} in the weighted sum",
        proof=proof,
        register=transcriber.statement(datapath.register),
        sections=[_section(section, transcriber) for section in datapath.sections],
        ladder=fixed.ladder,
    )


def _adders(nodes: Iterable[Node]) -> str:
    count = count_adders(nodes)
    return f"{count} adder{'' if count == 1 else 's'}"


def _wire_nodes(section: Section) -> tuple[Node, ...]:
    return (section.feedback.difference, *section.feedback.nodes) if section.feedback else ()


def _loop_nodes(section: Section) -> list[Node]:
    return [node for node in (*_wire_nodes(section), section.delay, section.update) if node]


def _section(section: Section, transcriber: Transcriber) -> dict[str, object]:
    carry = condition = None
    if section.feedback:
        # The pole's constant is odd, so the product's fraction is zero just if these bits are.
        difference, frac = section.feedback.difference.signal, section.feedback.frac
        wire = wire_of(difference)
        carry, condition = f"{difference.name}_up", f"{sign(wire)} && {any_set(wire, 0, frac)}"
        transcriber.mark_read(difference, 0, frac)
        transcriber.mark_read(difference, difference.bits - 1, 1)
    states: list[Statement] = [transcriber.statement(section.update, carry)]
    if section.delay:
        states.append(transcriber.statement(section.delay))
    return {
        "stage": section.update.signal.stage,
        "states": states,
        "wires": transcriber.statements(_wire_nodes(section)),
        "carry": carry,
        "condition": condition,
        "products": transcriber.statements(section.weight_nodes),
    }


def _finish(
    template: str,
    filter: Filter,
    fixed: FixedFir | FixedLaguerre,
    chain: Chain,
    transcriber: Transcriber,
    *,
    nodes: Iterable[Node],
    summary: str,
    proof: str,
    **context: object,
) -> Hardware:
    """Add what both structures end in: the chain, the output's cast and the handshake."""
    links = transcriber.statements(chain.nodes)
    transcriber.mark_read(chain.total, 0, chain.total.bits)
    steps = _output_steps(fixed, chain)
    latency = chain.total.stage + sum(step.stage is not None for step in steps)
    signals = [node.signal for node in (*nodes, *chain.nodes)]
    text = render_module(
        template,
        filter,
        unused=[*transcriber.unused(), *(bits for step in steps for bits in step.unused)],
        chain=chain,
        links=links,
        steps=steps,
        data=pad(steps[-1].wire.name, fixed.output),
        latency=latency,
        proof=proof,
        any_inverted=any(signal.inverted for signal in signals),
        **context,
    )
    return Hardware(
        text=text,
        latency=latency,
        cycles_per_sample=1,
        summary=summary,
        wires=tuple(wire_of(signal) for signal in signals if signal.storage is not Storage.WIRE),
        proof=proof,
    )


def _output_steps(fixed: FixedFir | FixedLaguerre, chain: Chain) -> list[_OutputStep]:
    total, stage = wire_of(chain.total), chain.total.stage
    if isinstance(fixed, FixedLaguerre):
        # The states cannot all peak at once, so the sum keeps a narrower range than its adders'.
        known, own = sum_range(fixed) + chain.bias >> chain.low_bit, total.range
        total = replace(total, range=Interval(max(known.low, own.low), min(known.high, own.high)))
    rounding = Rounding.FLOOR if chain.bias else fixed.rounding
    rounded, first = round_off(total, fixed.shift - chain.low_bit, rounding, "rounded")
    second = fit(rounded, fixed.output, fixed.overflow, "y")
    y = Wire("y", fixed.output.bits, fixed.output.codes)
    steps = []
    for wire, cast in ((rounded, first), (y, second)):
        stage += bool(cast.lines)
        declaration = declare("reg" if cast.lines else "wire", wire)
        if wire is y and not fixed.output.signed:
            declaration = declaration.replace(" signed", "")
        held = stage if cast.lines else None
        steps.append(_OutputStep(cast.lines, wire, declaration, cast.value, cast.unused, held))
    return steps
