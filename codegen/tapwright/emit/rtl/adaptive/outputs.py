"""What the processor puts out: the estimate y, the error e = d - y, and a weight."""

from tapwright.base.formats import Overflow
from tapwright.bounds.adaptive_ranges import sum_range
from tapwright.emit.rtl.adaptive.frame import ProcessorFrame
from tapwright.emit.rtl.cast import Cast
from tapwright.model.rtl.expressions import Expr, Signal, concatenate, signal, signal_for, zeros
from tapwright.model.rtl.statements import assign, when


def add_outputs(m: ProcessorFrame) -> None:
    fixed, offered, weight = m.fixed, m["offered"], m["weight"]
    m.heading("Outputs")
    y, e = (signal(name, fixed.output.bits, signed=fixed.output.signed) for name in ("y", "e"))
    m.declare(y, e)
    estimated = m.register("estimated")
    showing = m.register("showing", note="c holds the weight that was asked for")
    m.gap()
    estimate, error = m.wire("next_y", _estimate(m)), m.wire("next_e", _error(m, y))
    m.gap()
    m.deliver(y, e)
    m.drive(m.out_valid, offered & ~m.rst)
    spare = weight.bits - fixed.working.bits
    shown = concatenate(m["c"].resize(fixed.working.bits), zeros(spare) if spare else None)
    taking = m.executes("ESTIMATE")
    if fixed.residual_output:
        taking |= m.executes("RESIDUAL") & m["adapting"] & ~m["solved"]
    m.clocked(
        when(taking, assign(y, estimate)),
        when(estimated, assign(e, error)),
        when(showing, assign(weight, shown)),
        assign(estimated, m.executes(m.delivery)),
        assign(offered, estimated | (offered & ~m.out_ready)),
        assign(showing, m["idle"]),
        when(m.rst, (assign(each, 0) for each in (y, e, weight, estimated, offered, showing))),
    )


def _estimate(m: ProcessorFrame) -> Expr:
    fixed = m.fixed
    cast = Cast(sum_range(fixed), fixed.shift, fixed.output, fixed.rounding, fixed.overflow)
    total = signal_for("sum", cast.total)
    m.drive(total, m["accumulator"].resize(total.bits), f"{cast.total}, when y is taken")
    return cast.apply(m, total, "y")


def _error(m: ProcessorFrame, y: Signal) -> Expr:
    """d - y is exact on the finer of the two grids, and is then cast as y was."""
    source, result = m.fixed.input, m.fixed.output
    y_places, d_places = max(source.frac - result.frac, 0), max(result.frac - source.frac, 0)
    values = (source.codes << d_places) - (result.codes << y_places)
    exact = signal_for("difference", values)
    m.drive(exact, m["d_held"].field(-d_places, exact.bits) - y.field(-y_places, exact.bits))
    return Cast(values, y_places, result, m.fixed.rounding, Overflow.SATURATE).apply(m, exact, "e")
