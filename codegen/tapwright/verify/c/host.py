"""The generated C on this machine: as a check, and as an engine."""

import ctypes
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tapwright.base.arrays import Codes, Integers
from tapwright.base.errors import CheckError, InputError, MissingToolError
from tapwright.base.render import render
from tapwright.emit.c.declarations import format_type
from tapwright.emit.c.signatures import Signatures
from tapwright.model.check import Case, Check, Status, describe_cases
from tapwright.model.filter import Filter
from tapwright.verify.c.compiler import (
    Compiler,
    accepts,
    c_files,
    excerpt,
    host_compiler,
    run_in,
    scratch,
    zig_compiler,
)
from tapwright.verify.c.observer import Observer
from tapwright.verify.c.script import Fault, Script, make_script, render_driver
from tapwright_sim.host import SharedLibrary, runtime_flags

# Inlining an unrolled kernel with its sanitizer checks would take seconds.
_CHECK_FLAGS = ("-std=c99", "-O1", "-fno-inline")
_BUILTINS_MACRO = "__SIZEOF_LONG_LONG__"
# The best first. The second needs no runtime library.
_SANITIZERS = {
    ("-fsanitize=address,undefined", "-fno-sanitize-recover=all"): (
        "under the address and undefined-behaviour sanitizers"
    ),
    ("-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"): (
        "under the undefined-behaviour sanitizer"
    ),
    (): "without sanitizers",
}


def check_c(folder: Path, filter: Filter, cases: Sequence[Case]) -> Check:
    """Compare NAME.c in `folder` with the reference, through every way of calling it."""
    source, script = f"{filter.name}.c", make_script(filter, cases)
    try:
        with scratch(c_files(folder, filter.name)) as work:
            compiler = host_compiler()
            # zig has no address sanitizer, and takes a long time to find that out.
            choices = list(_SANITIZERS)[compiler == zig_compiler() :]
            flags = next(flags for flags in choices if accepts(compiler, flags))
            observer = Observer(work, filter, script)
            (work / "check-driver.c").write_text(render_driver(filter, hosted=True))
            compiler.run([*_CHECK_FLAGS, *flags, source, "check-driver.c", "-o", "run.exe"], work)
            failure = script.first_failure(_run(work, script), source)
            failure = failure or observer.first_difference(lambda: _execute(work, script.seconds))
            failure = failure or _fallback_failure(work, compiler, script, source)
    except MissingToolError as error:
        return Check(Status.NOT_CHECKED, str(error))
    except CheckError as error:
        return Check(Status.FAILED, f"{source}: {error}")
    if failure:
        return Check(Status.FAILED, failure)
    samples = sum(len(case.x) for case in cases)
    how = f"built by {compiler.name} {_SANITIZERS[flags]}{observer.describe()}"
    return Check(Status.PASSED, f"{describe_cases(samples, cases)}, {how}")


def _fallback_failure(work: Path, compiler: Compiler, script: Script, source: str) -> str | None:
    """Where the source chooses a builtin of GCC, run what other compilers would get instead."""
    if _BUILTINS_MACRO not in (work / source).read_text(encoding="latin-1"):
        return None
    flags = ["-std=c99", "-O0", f"-U{_BUILTINS_MACRO}"]
    compiler.run([*flags, source, "check-driver.c", "-o", "run.exe"], work)
    return script.first_failure(_run(work, script), f"{source} without GCC's builtins")


def _run(work: Path, script: Script) -> Codes:
    script.words.tofile(work / "script")
    _execute(work, script.seconds, str(len(script.words)), str(script.result_count))
    return np.fromfile(work / "results", dtype=np.int64)


def _execute(work: Path, seconds: float, *arguments: str) -> None:
    try:
        done = run_in(work, [str(work / "run.exe"), *arguments], seconds)
    except subprocess.TimeoutExpired as error:
        raise CheckError(f"it did not finish in {seconds:.0f} s") from error
    if done.returncode in list(Fault):
        raise CheckError(Fault(done.returncode).message)
    if done.returncode:
        raise CheckError(f"it crashed with status {done.returncode}{excerpt(done.stderr)}")


class CEngine:
    """NAME.c, built for this processor and loaded into this process.

    Raises `MissingToolError` without a compiler, and `CheckError` if the files do not compile.
    """

    def __init__(self, folder: Path, filter: Filter) -> None:
        self._api = api = Signatures(filter.name, filter.interface)
        self._functions = api.functions
        self._input, self._output = api.input_type.type.dtype, api.output_type.type.dtype
        # For an adaptive filter: False freezes the weights.
        self.adapt = True
        library = _load(folder, api)
        library.symbols.engine_state_size.restype = ctypes.c_size_t
        # Whole 64-bit words, for their alignment.
        self._state = np.zeros(-(-library.symbols.engine_state_size() // 8), dtype=np.int64)
        self._library: SharedLibrary | None = library
        self._call("init")

    def process(self, x: Integers, d: Integers | None = None) -> Integers:
        """Codes in, in any integer dtype; codes out, in the dtype of NAME_output_t.

        Several channels come and go in whole frames, interleaved. An array of the dtype of
        NAME_input_t is read where it lies.
        """
        interface, given, arrays = self._api.interface, {"x": x, "d": d}, {}
        for name in self._api.inputs:
            signal = given[name]
            if signal is None or signal.shape != (len(x),):
                got = "none" if signal is None else f"the shape {signal.shape}"
                raise InputError(f"{name}: expected a flat array of {len(x)} codes; got {got}")
            arrays[name] = np.require(signal, self._input, ["C", "A"])
        frames, spare = divmod(len(x), interface.channels)
        if spare:
            raise InputError(
                f"x: expected whole frames of {interface.channels} channels; got {len(x)} codes"
            )
        most = -(-frames * interface.rate.up // interface.rate.down)
        y = arrays["y"] = np.empty(most * interface.channels, dtype=self._output)
        if interface.weights:
            self._call("set_adapt", on=int(self.adapt))
        pointers = {name: _pointer(array) for name, array in arrays.items()}
        returns = None if interface.has_step else ctypes.c_size_t
        written = self._call("process", returns, **pointers, n=ctypes.c_size_t(frames))
        return y if written is None else y[: written * interface.channels]

    def load(self, codes: Sequence[int] | Integers) -> None:
        """Replace a reloadable filter's taps, given in convolution order."""
        reload, type = self._api.interface.reload, self._api.coefficient_type
        if not (reload and type):
            raise InputError("load: needs a filter with fixed.reloadable")
        array = np.asarray(codes)
        if array.shape != (reload.count,):
            raise InputError(f"codes: expected {reload.count} taps; got the shape {array.shape}")
        words = np.require(array, type.type.dtype, ["C", "A"])
        self._call("load", codes=_pointer(words))

    @property
    def weights(self) -> Codes:
        """An adaptive filter's weights, as NAME_weight gives them."""
        if not (weights := self._api.interface.weights):
            raise InputError("weights: needs an adaptive filter")
        word = getattr(ctypes, f"c_{format_type(weights.format).dtype}")
        indices = map(ctypes.c_size_t, range(weights.count))
        return np.array([self._call("weight", word, index=i) for i in indices], dtype=np.int64)

    def close(self) -> None:
        if self._library:
            self._library.close()
        self._library = None

    def _call(self, suffix: str, returns: type | None = None, /, **arguments: object) -> Any:
        """Call NAME_suffix on the state, with the other arguments by their names in the header."""
        if self._library is None:
            raise InputError("the C engine is closed; make a new one")
        signature = self._functions[suffix]
        address = self._library.symbols[f"engine_{suffix}_address"]
        address.restype = ctypes.c_void_p
        function = ctypes.CFUNCTYPE(returns)(address())
        return function(*signature.in_order({"s": _pointer(self._state), **arguments}))


def _load(folder: Path, api: Signatures) -> SharedLibrary:
    shim = render("c/engine.c.j2", name=api.name, api=api)
    with scratch(c_files(folder, api.name)) as work:
        compiler = host_compiler()
        native = ["-march=native"] if accepts(compiler, ("-march=native",)) else []
        (work / "engine-shim.c").write_text(shim)
        sources = [f"{api.name}.c", "engine-shim.c"]
        flags = ["-std=c99", "-O3", *native, "-shared", "-fPIC", *runtime_flags(compiler.command)]
        compiler.run([*flags, *sources, "-o", "engine.so"], work)
        try:
            return SharedLibrary(work / "engine.so")
        except OSError as error:
            raise CheckError(f"{api.name}.c compiled, but did not load: {error}") from error


def _pointer(array: Integers) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)
