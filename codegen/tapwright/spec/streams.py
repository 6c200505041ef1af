"""`[input]`, `[rate]`, `channels` and `reloadable`: their defaults, and which go together."""

from typing import Any

from tapwright.base.errors import InputError
from tapwright.base.formats import Format
from tapwright.model.input_stage import InputStage, Start
from tapwright.model.kinds import ADAPTIVE, Family
from tapwright.model.spec import Accuracy, FixedSpec, Reload, Units


def input_stage(keys: dict[str, Any], input: Format) -> InputStage:
    wraps, max_step = keys.get("wraps", False), keys.get("max_step")
    modulus = 1 << input.bits if wraps is True else wraps or None
    start = Start.FIRST_SAMPLE if modulus or max_step else Start.ZERO
    return InputStage(modulus=modulus, max_step=max_step, start=keys.get("start", start))


def units(keys: dict[str, Any]) -> Units:
    if abs(scale := keys.get("scale", 1.0)) < 1e-30:
        raise InputError(
            f"input.scale: expected physical units for a real value of 1; got {scale:g}"
        )
    return Units(scale=scale, unit=keys.get("unit"))


def check_streams(fixed: FixedSpec, family: Family, channels: int) -> None:
    """Refuse what cannot be built. A manifest is held to this too."""
    stage, rate = fixed.input_stage, fixed.rate
    _check_stage(stage, fixed.input)
    if rate.phase >= rate.down:
        raise InputError(
            f"rate.phase: expected 0 to {rate.down - 1}, less than rate.down; got {rate.phase}"
        )
    # Each feature that is asked for, by its key.
    staged = _stage_key(stage)
    changes = "rate" if rate.changes else None
    reloads = "fixed.reloadable" if fixed.reloadable is not Reload.NONE else None
    faithful = 'fixed.accuracy = "faithful"' if fixed.accuracy is Accuracy.FAITHFUL else None
    if family is ADAPTIVE and (key := staged or ("channels" if channels > 1 else None)):
        raise InputError(f"{key}: an adaptive filter does not take it; remove it")
    if changes and not family.changes_rate:
        raise InputError("rate: only a FIR or a CIC changes rate; remove it, and chain one")
    if reloads and not family.reloads:
        raise InputError("fixed.reloadable: only a FIR's taps can be replaced; remove it")
    clashes = [
        (staged, reloads, "it is worked out from the designed taps"),
        (staged, "rate.up" if rate.up > 1 else None, "each branch has a DC gain of its own"),
        (faithful, changes or reloads, "it is worked out for fixed taps at one rate"),
    ]
    for key, other, reason in clashes:
        if key and other:
            raise InputError(f"{key} cannot go with {other}, since {reason}; remove one of the two")


def _stage_key(stage: InputStage) -> str | None:
    if stage.takes_steps:
        return "input.wraps" if stage.modulus else "input.max_step"
    return None if stage.is_plain else "input.start"


def _check_stage(stage: InputStage, input: Format) -> None:
    codes = 1 << input.bits
    if stage.modulus and stage.modulus > codes:
        raise InputError(
            f"input.wraps: {input} has {codes} codes, so it cannot count to {stage.modulus}; "
            "widen fixed.input"
        )
    largest = stage.modulus // 2 if stage.modulus else codes - 1
    if stage.max_step and stage.max_step > largest:
        why = "half a turn" if stage.modulus else f"the span of {input}"
        raise InputError(
            f"input.max_step: no step can exceed {largest} codes, {why}; got {stage.max_step}"
        )
