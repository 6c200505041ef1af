"""A filter run on arrays, by any of the engines."""

from contextlib import ExitStack
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from tapwright.api.engines import start_engine
from tapwright.api.stages import FilterSource, as_filter
from tapwright.base.arrays import Floats, Integers, as_frames, as_signal, as_vector
from tapwright.base.choices import ENGINES
from tapwright.base.codes import ClippingWarning, quantize_signal, warn_of_clipping
from tapwright.base.errors import InputError, count_of, warn
from tapwright.base.formats import Format
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir
from tapwright.reference.adaptive import error_codes
from tapwright.reference.input_stage import CoreInput


class Stream:
    """Runs a filter from reset; its state carries from one call to the next.

    With several channels, arrays have a column for each. With a rate change, a call gives the
    outputs that its inputs complete. An adaptive filter takes `desired` with each call, and leaves
    that call's error in `error`.

    Args:
        source: A spec, a `Filter`, or a build's folder or manifest.
        engine: "python", "c" and "hdl" give the same bits, and the last two use a build's files
            as they are on disk. "float" runs the design, with nothing quantized.

    Attributes:
        clipped: How many input samples have been beyond the input format.
        clipped_steps: How many steps between samples have been beyond `input.max_step`.
    """

    def __init__(self, source: FilterSource, engine: str = "python") -> None:
        if engine not in ENGINES:
            raise InputError(f"engine: expected one of {', '.join(ENGINES)}; got {engine!r}")
        self.filter = filter = as_filter(source)
        self.clipped = self.clipped_steps = 0
        self.error: Floats | Integers | None = None
        self._engine_name, self._adapt = engine, True
        self._resources = ExitStack()
        self._engine = start_engine(engine, filter, source, self._resources)
        stage, input = filter.fixed.input_stage, filter.fixed.input
        self._steps = [CoreInput(stage, input) for _ in range(filter.channels) if stage.max_step]

    def process(self, x: ArrayLike, desired: ArrayLike | None = None) -> Floats:
        """Real values in, physical units out.

        Args:
            x: The next samples. Those beyond the input format are clipped, with a warning, unless
                the input wraps.
            desired: For an adaptive filter, what it is to estimate at each sample.
        """
        filter = self.filter
        input_mean, output_mean = filter.means
        named = self._named(x, desired).items()
        stage, input = filter.fixed.input_stage, filter.fixed.input
        signals = [stage.on_one_turn(as_signal(v, name) - input_mean, input) for name, v in named]
        if self._engine_name == "float":
            y, scale = self._run_floats(signals), filter.output_scale
        else:
            y, scale = self._run_codes([self._quantize(v) for v in signals]), filter.output_lsb
        self.error = None if self.error is None else self.error * scale
        return np.asarray(self._shaped(y) * scale + output_mean, dtype=np.float64)

    def process_codes(self, x: ArrayLike, desired: ArrayLike | None = None) -> Integers:
        """Integer codes in and out. The "float" engine's result is rounded to the nearest code.

        Args:
            x: The next samples, as codes of the input format.
            desired: For an adaptive filter, what it is to estimate at each sample.
        """
        input = self.filter.fixed.input
        signals = [_checked(v, input, name) for name, v in self._named(x, desired).items()]
        if self._engine_name != "float":
            return self._shaped(self._run_codes(signals))
        y = self._run_floats([v * input.lsb for v in signals])
        self.error = None if self.error is None else self._nearest_output(self.error)
        return self._shaped(self._nearest_output(y))

    def load(self, codes: ArrayLike) -> None:
        """Give a reloadable FIR new taps, from the next sample on. It keeps its history.

        Args:
            codes: Every tap, in convolution order, as codes of the coefficients' format.
        """
        if not (reload := self.filter.interface.reload):
            raise InputError("load: needs a FIR that was built with fixed.reloadable")
        taps = _checked(as_vector(codes, "codes"), reload.word.format, "codes").astype(np.int64)
        if len(taps) != reload.count:
            raise InputError(f"codes: expected all {reload.count} taps; got {len(taps)}")
        sign = cast(FixedFir, self.filter.fixed).mirror_sign
        if sign and (taps != sign * taps[::-1]).any():
            raise InputError(
                f"codes: expected {'anti' * (sign < 0)}symmetric taps, like the designed ones; "
                "for any taps, build with fixed.reloadable = true"
            )
        self._engine.load(taps)

    @property
    def weights(self) -> Floats:
        """An adaptive filter's present weights, in the orthonormal basis."""
        step = 1.0 if self._engine_name == "float" else self.filter.fixed.coefficients.lsb
        return np.asarray(self._adaptive_engine("weights").weights * step, dtype=np.float64)

    def set_adapt(self, on: bool) -> None:
        """Freeze an adaptive filter's weights, or let them adapt again.

        Args:
            on: False to freeze them.
        """
        self._adaptive_engine("set_adapt").adapt = self._adapt = bool(on)

    def close(self) -> None:
        """Release the compiled code or the simulator."""
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _adaptive_engine(self, use: str) -> Any:
        if not self.filter.interface.weights:
            raise InputError(f"{use}: needs an adaptive filter")
        if self._engine_name == "hdl":
            raise InputError(f'{use}: the engine "hdl" does not offer it; use "python" or "c"')
        return self._engine

    def _named(self, x: ArrayLike, desired: ArrayLike | None) -> dict[str, Integers]:
        is_adaptive = "d" in self.filter.interface.input.fields
        if is_adaptive != (desired is not None):
            fault = (
                "an adaptive filter needs it" if is_adaptive else "only adaptive filters take it"
            )
            raise InputError(f"desired: {fault}")
        signals = {"x": as_frames(x, self.filter.channels, "x")}
        if desired is not None:
            signals["desired"] = as_vector(desired, "desired")
            if len(signals["desired"]) != len(signals["x"]):
                raise InputError(
                    f"desired: expected {len(signals['x'])} samples, as in x; "
                    f"got {len(signals['desired'])}"
                )
        return signals

    def _shaped(self, y: Integers) -> Integers:
        return y if self.filter.channels == 1 else y.reshape(-1, self.filter.channels)

    def _quantize(self, values: Floats) -> Integers:
        fmt, modulus = self.filter.fixed.input, self.filter.fixed.input_stage.modulus
        codes, clipped = quantize_signal(values, fmt)
        if clipped and not modulus:
            self.clipped += clipped
            warn_of_clipping(clipped, fmt)
        return codes

    def _run_codes(self, signals: list[Integers]) -> Integers:
        self._count_steps(signals[0])
        if self._engine_name != "c":
            signals = [signal.astype(np.int64, copy=False) for signal in signals]
        y: Integers = self._engine.process(*signals)
        if len(signals) > 1:
            self.error = error_codes(self.filter.fixed, signals[1], y)
        return y

    def _run_floats(self, signals: list[Floats]) -> Floats:
        x, *desired = signals
        if self._steps:
            self._count_steps(np.rint(x / self.filter.fixed.input.lsb))
        adapt = [np.full(len(x), self._adapt)] if desired else []
        y: Floats = self._engine.process(x, *desired, *adapt)
        self.error = desired[0] - y if desired else None
        return y

    def _count_steps(self, codes: Integers) -> None:
        for channel, steps in enumerate(self._steps):
            steps.process(codes[channel :: len(self._steps)].astype(np.int64))
        if more := sum(steps.clipped for steps in self._steps) - self.clipped_steps:
            self.clipped_steps += more
            warn_of_clipped_steps(more, self.filter)

    def _nearest_output(self, values: Floats) -> Integers:
        fmt = self.filter.fixed.output
        # The top code of a 64-bit word is not a float64, so the float below it stands in.
        top = min(fmt.max, np.nextafter(fmt.max + 1.0, 0))
        return np.clip(np.rint(values / fmt.lsb), fmt.min, top).astype(np.int64)


def warn_of_clipped_steps(count: int, filter: Filter) -> None:
    warn(
        f"input.max_step: {count_of(count, 'step')} went beyond "
        f"{filter.fixed.input_stage.max_step} "
        f"codes and {'were' if count > 1 else 'was'} clipped, so the output is too small there; "
        "raise it, unless the input has glitches",
        ClippingWarning,
    )


def _checked(codes: Integers, fmt: Format, name: str) -> Integers:
    if not codes.size:
        return codes.astype(np.int64)
    if codes.dtype.kind == "f":
        remedy = ", which `process` takes" * (name != "codes")
        raise InputError(f"{name}: expected integer codes; got floats{remedy}")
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
