"""The tables after `[filter]`: their defaults, and the rules that join their keys."""

from dataclasses import replace
from typing import Any

from tapwright.base.errors import InputError, warn
from tapwright.base.formats import Format
from tapwright.base.limits import MAX_OUTPUT_BITS
from tapwright.model.kinds import ADAPTIVE, FIR, IIR, Family
from tapwright.model.spec import (
    Accuracy,
    Architecture,
    FixedSpec,
    Reload,
    Requirements,
    VerilogOptions,
)
from tapwright.spec.values import refuse

_ADAPTIVE_WEIGHTS = Format.parse("Q3.21")
_RELOAD: dict[object, Reload] = {False: Reload.NONE, True: Reload.ANY}


def fixed_spec(keys: dict[str, Any], family: Family, codes: Format | None) -> FixedSpec:
    """`codes` is the format in which given taps arrived, if any."""
    input = keys.get("input", FixedSpec().input)
    defaults: dict[str, Any]
    if family is ADAPTIVE:
        defaults = {"coefficients": _ADAPTIVE_WEIGHTS, "output": input}
    else:
        defaults = {
            "coefficients": codes or FixedSpec().coefficients,
            "output": input.bits,
            "optimize": keys.get("coefficients") == "auto",
        }
    fixed = FixedSpec(**(defaults | keys))
    fixed = replace(fixed, reloadable=_RELOAD.get(fixed.reloadable, fixed.reloadable))

    if isinstance(fixed.output, Format) and fixed.output.codes.bits > MAX_OUTPUT_BITS:
        raise InputError(
            f"fixed.output: an unsigned output has at most {MAX_OUTPUT_BITS - 1} bits; "
            f"got {fixed.output.describe()}"
        )
    if fixed.accuracy is Accuracy.FAITHFUL:
        refuse(keys, ["rounding"], "fixed", 'accuracy = "faithful" does its own rounding')
    if family.fixed.is_recursive:
        if fixed.accuracy is Accuracy.FAITHFUL:
            raise InputError('fixed.accuracy: "faithful" is for FIR filters; remove it')
        if fixed.output == "full":
            raise InputError(
                'fixed.output: a recursive filter has no "full" width; give a format or a bit count'
            )
    if family is IIR and keys.get("optimize"):
        warn("fixed.optimize: an IIR filter's coefficients are rounded, and not searched")
    if family is ADAPTIVE:
        _check_adaptive(fixed)
    return fixed


def _check_adaptive(fixed: FixedSpec) -> None:
    reason = "an adaptive filter finds its weights as it runs"
    for key, value in ("coefficients", fixed.coefficients), ("output", fixed.output):
        if value == "auto":
            raise InputError(f'fixed.{key}: {reason}, so there is no "auto"; give a format')
    if fixed.optimize:
        raise InputError(f"fixed.optimize: {reason}; remove it")


def requirements(keys: dict[str, Any], family: Family, fixed: FixedSpec) -> Requirements:
    if family is ADAPTIVE:
        refuse(keys, keys, "require", "an adaptive filter has no fixed response to hold to it")
    if fixed.coefficients == "auto" and not keys.keys() - {"snr_db"}:
        raise InputError(
            'fixed.coefficients: "auto" needs a limit on the response; add one to [require], '
            "such as passband_error"
        )
    if fixed.output == "auto" and "snr_db" not in keys:
        raise InputError('fixed.output: "auto" needs require.snr_db; add it, or give a bit count')
    return Requirements(**keys)


def verilog_options(keys: dict[str, Any], family: Family, fixed: FixedSpec) -> VerilogOptions:
    if family is not FIR or keys.get("architecture") is not Architecture.SERIAL:
        refuse(keys, ["dsp"], "verilog", 'it goes with a FIR and architecture = "serial"')
    if family is ADAPTIVE:
        if keys.get("architecture", Architecture.SERIAL) is not Architecture.SERIAL:
            raise InputError(
                'verilog.architecture: an adaptive filter is always "serial"; remove the key'
            )
        refuse(keys, ["multipliers"], "verilog", "an adaptive filter chooses its own")
        return replace(VerilogOptions(**keys), architecture=Architecture.SERIAL)
    options = VerilogOptions(**keys)
    if options.architecture is not Architecture.SERIAL:
        refuse(keys, ["multipliers"], "verilog", 'it goes with architecture = "serial"')
    if options.clocks_per_sample:
        refuse(keys, ["multipliers"], "verilog", "they follow from verilog.clocks_per_sample")
    options.check_accuracy(is_faithful=fixed.accuracy is Accuracy.FAITHFUL)
    return options
