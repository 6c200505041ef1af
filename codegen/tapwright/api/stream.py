"""A filter run on arrays, by any of the engines."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from tapwright.api.stages import FilterSource, as_filter, built_in
from tapwright.base.arrays import Floats, Integers, as_signal, as_vector
from tapwright.base.choices import ENGINES
from tapwright.base.codes import quantize_signal, warn_of_clipping
from tapwright.base.errors import InputError
from tapwright.design.adaptive import FloatAdaptive
from tapwright.design.streaming import FloatFilter
from tapwright.emit.c.files import emit_c
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.design import AdaptiveDesign, LinearDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive
from tapwright.model.spec import Language
from tapwright.quantize.adaptive import resolution
from tapwright.reference.adaptive import AdaptiveReference, error_codes
from tapwright.reference.engine import Engine, reference_engine
from tapwright.store.folder import write_files
from tapwright.verify.c.host import CEngine


class Stream:
    """Runs a filter from reset; its state carries from one call to the next.

    An adaptive filter takes `desired` with each call, and leaves that call's error in `error`.

    Args:
        source: A spec, a `Filter`, or a build's folder or manifest.
        engine: "python", "c" and "hdl" give the same bits, and the last two use a build's files
            as they are on disk. "float" runs the design, with nothing quantized.

    Attributes:
        clipped: How many input samples have been beyond the input format.
    """

    def __init__(self, source: FilterSource, engine: str = "python") -> None:
        if engine not in ENGINES:
            raise InputError(f"engine: expected one of {', '.join(ENGINES)}; got {engine!r}")
        self.filter = as_filter(source)
        self.clipped = 0
        self.error: Floats | Integers | None = None
        self._adapt = True
        self._resources = ExitStack()
        self._engine = self._start(engine, source)

    def process(self, x: ArrayLike, desired: ArrayLike | None = None) -> Floats:
        """Real values in, physical units out.

        Args:
            x: The next samples. Those beyond the input format are clipped, with a warning.
            desired: For an adaptive filter, what it is to estimate at each sample.
        """
        input_mean, output_mean = self.filter.means
        signals = [as_signal(v, name) - input_mean for name, v in self._named(x, desired).items()]
        if isinstance(self._engine, FloatFilter | FloatAdaptive):
            y = self._run_floats(self._engine, signals)
        else:
            lsb = self.filter.fixed.output.lsb
            y = self._run_codes(self._engine, [self._quantize(v) for v in signals]) * lsb
            self.error = None if self.error is None else self.error * lsb
        return y * self.filter.output_scale + output_mean

    def process_codes(self, x: ArrayLike, desired: ArrayLike | None = None) -> Integers:
        """Integer codes in and out. The "float" engine's result is rounded to the nearest code.

        Args:
            x: The next samples, as codes of the input format.
            desired: For an adaptive filter, what it is to estimate at each sample.
        """
        signals = [self._checked_codes(v, name) for name, v in self._named(x, desired).items()]
        if not isinstance(self._engine, FloatFilter | FloatAdaptive):
            return self._run_codes(self._engine, signals)
        y = self._run_floats(self._engine, [v * self.filter.fixed.input.lsb for v in signals])
        self.error = None if self.error is None else self._nearest_output(self.error)
        return self._nearest_output(y)

    @property
    def weights(self) -> Floats:
        """An adaptive filter's present weights, in the orthonormal basis."""
        engine = self._adaptive_engine("weights")
        step = 1.0 if isinstance(engine, FloatAdaptive) else self.filter.fixed.coefficients.lsb
        return np.asarray(engine.weights * step, dtype=np.float64)

    def set_adapt(self, on: bool) -> None:
        """Freeze an adaptive filter's weights, or let them adapt again.

        Args:
            on: False to freeze them.
        """
        engine = self._adaptive_engine("set_adapt")
        self._adapt = bool(on)
        if not isinstance(engine, FloatAdaptive):
            engine.adapt = self._adapt

    def close(self) -> None:
        """Release the compiled code or the simulator."""
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(self, engine: str, source: FilterSource) -> Engine | FloatFilter | FloatAdaptive:
        filter = self.filter
        if engine == "python":
            return reference_engine(filter.fixed)
        if engine == "float":
            return _float_engine(filter)
        folder = built_in(source, filter, Language.C if engine == "c" else Language.VERILOG)
        if folder is None:
            scratch = tempfile.TemporaryDirectory(prefix="tapwright-")
            folder = Path(self._resources.enter_context(scratch))
            files = (
                emit_c(filter)
                if engine == "c"
                else {f"{filter.name}.v": emit_hardware(filter).text}
            )
            write_files(folder, files)
        if engine == "c":
            return self._resources.enter_context(closing(CEngine(folder, filter)))
        from tapwright.verify.hdl.check import HdlEngine  # Amaranth is slow to import

        return self._resources.enter_context(closing(HdlEngine(folder, filter)))

    def _adaptive_engine(self, use: str) -> AdaptiveReference | CEngine | FloatAdaptive:
        if not self.filter.interface.weights:
            raise InputError(f"{use}: needs an adaptive filter")
        if not isinstance(self._engine, AdaptiveReference | CEngine | FloatAdaptive):
            raise InputError(f'{use}: the engine "hdl" does not offer it; use "python" or "c"')
        return self._engine

    def _named(self, x: ArrayLike, desired: ArrayLike | None) -> dict[str, Integers]:
        is_adaptive = "d" in self.filter.interface.input.fields
        if is_adaptive != (desired is not None):
            fault = (
                "an adaptive filter needs it" if is_adaptive else "only adaptive filters take it"
            )
            raise InputError(f"desired: {fault}")
        signals = {"x": as_vector(x, "x")}
        if desired is not None:
            signals["desired"] = as_vector(desired, "desired")
            if len(signals["desired"]) != len(signals["x"]):
                raise InputError(
                    f"desired: expected {len(signals['x'])} samples, as in x; "
                    f"got {len(signals['desired'])}"
                )
        return signals

    def _quantize(self, values: Floats) -> Integers:
        codes, clipped = quantize_signal(values, self.filter.fixed.input)
        self.clipped += clipped
        if clipped:
            warn_of_clipping(clipped, self.filter.fixed.input)
        return codes

    def _checked_codes(self, codes: Integers, name: str) -> Integers:
        fmt = self.filter.fixed.input
        if not codes.size:
            return codes.astype(np.int64)
        if codes.dtype.kind == "f":
            raise InputError(f"{name}: expected integer codes; got floats, which `process` takes")
        # A type that cannot hold a wrong code spares two passes over the array.
        held = np.iinfo(codes.dtype)
        if (held.min < fmt.min and codes.min() < fmt.min) or (
            held.max > fmt.max and codes.max() > fmt.max
        ):
            wrong = codes[(codes < fmt.min) | (codes > fmt.max)][0]
            raise InputError(
                f"{name}: expected codes of {fmt}, from {fmt.min} to {fmt.max}; got {wrong}"
            )
        return codes

    def _run_codes(self, engine: Engine, signals: list[Integers]) -> Integers:
        if not isinstance(engine, CEngine):
            signals = [signal.astype(np.int64, copy=False) for signal in signals]
        y = engine.process(*signals)
        if len(signals) > 1:
            self.error = error_codes(self.filter.fixed, signals[1], y)
        return y

    def _run_floats(self, engine: FloatFilter | FloatAdaptive, signals: list[Floats]) -> Floats:
        if isinstance(engine, FloatFilter):
            return engine.process(signals[0])
        x, desired = signals
        y = engine.process(x, desired, np.full(len(x), self._adapt))
        self.error = desired - y
        return y

    def _nearest_output(self, values: Floats) -> Integers:
        fmt = self.filter.fixed.output
        # The top code of a 64-bit word is not a float64, so the float below it stands in.
        top = min(fmt.max, np.nextafter(fmt.max + 1.0, 0))
        return np.clip(np.rint(values / fmt.lsb), fmt.min, top).astype(np.int64)


def _float_engine(filter: Filter) -> FloatFilter | FloatAdaptive:
    match filter.design, filter.fixed:
        case AdaptiveDesign() as design, FixedAdaptive() as fixed:
            return FloatAdaptive(design, resolution(fixed))
    return FloatFilter(cast(LinearDesign, filter.design))
