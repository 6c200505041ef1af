"""Manifests of earlier releases, brought up to the present format one step at a time.

A manifest must hold every field, so each new field needs a step here. The step gives it the value
that keeps the stored filter's bits and interfaces, which need not be a new spec's default. Once a
format is released, its steps never change.
"""

import copy
from collections.abc import Callable
from typing import Any

from tapwright.base.errors import InputError
from tapwright.base.limits import MAX_ORDER
from tapwright.base.records import from_json
from tapwright.design.laguerre_differentiator import lag

Manifest = dict[str, Any]


def _add_languages(manifest: Manifest) -> None:
    manifest["languages"] = ["c", "verilog"]


def _add_input(manifest: Manifest) -> None:
    manifest["units"] = {"scale": 1.0, "unit": None}
    manifest["input_stage"] = {"modulus": None, "max_step": None, "start": "zero"}
    if "laguerre" in manifest:
        _table(manifest, "arithmetic")["step_frac"] = 0


def _add_rate_and_channels(manifest: Manifest) -> None:
    manifest["channels"] = 1
    if "taps" in manifest:
        manifest |= {"rate": {"up": 1, "down": 1, "phase": 0}, "reloadable": "none"}


def _add_stream_options(manifest: Manifest) -> None:
    _table(manifest, "verilog").update(
        channels="interleaved",
        clocks_per_sample=None,
        tlast=False,
        tuser_bits=0,
        registered_ready=False,
        dsp=True,
    )


def _add_fit_exactness(manifest: Manifest) -> None:
    if "laguerre" in manifest:
        design = _table(manifest, "design")
        design["exact_degree"] = None
        if design.get("fit") is not None:
            _table(design, "fit").update(target_dc_gain=None, null=None)


def _add_dropped_bits(manifest: Manifest) -> None:
    if "laguerre" in manifest:
        _table(manifest, "arithmetic")["dropped_bits"] = 0


def _add_residual_output(manifest: Manifest) -> None:
    if "ladders" in manifest:
        _table(manifest, "arithmetic")["residual_output"] = False


def _add_compensation(manifest: Manifest) -> None:
    if "taps" in manifest:
        _table(manifest, "design")["compensate"] = None


def _correct_delay(manifest: Manifest) -> None:
    """With the degree equal to the order, format 1 stated `filter.delay`, which has no effect."""
    design = _table(manifest, "design")
    if "laguerre" in manifest and design.get("degree") == design.get("order"):
        order = from_json(int, design.get("order"), "design.order")
        pole = from_json(float, design.get("pole"), "design.pole")
        if abs(pole) < 1 and 0 <= order <= MAX_ORDER:
            manifest["delay"] = design["delay"] = lag(order, pole)


def _table(manifest: Manifest, key: str) -> Manifest:
    return from_json(dict, manifest.get(key), key)


# The steps that lead from each format to the next.
_STEPS: dict[int, tuple[Callable[[Manifest], None], ...]] = {
    1: (
        _add_languages,
        _add_input,
        _add_rate_and_channels,
        _add_stream_options,
        _add_fit_exactness,
        _add_dropped_bits,
        _add_residual_output,
        _add_compensation,
        _correct_delay,
    ),
}
FORMAT_VERSION = max(_STEPS) + 1


class LaterFormatError(InputError):
    """The manifest is sound, but a later release wrote it."""


def upgrade(manifest: Manifest, version: int) -> Manifest:
    """A copy in the present format of a manifest in the format `version`."""
    if version > FORMAT_VERSION:
        raise LaterFormatError(
            f"format_version: a later release wrote this manifest, in format {version}, and this "
            f"one reads formats 1 to {FORMAT_VERSION}; upgrade Tapwright"
        )
    if version not in (*_STEPS, FORMAT_VERSION):
        raise InputError(f"format_version: expected 1 to {FORMAT_VERSION}; got {version}")
    upgraded = copy.deepcopy(manifest)
    for earlier in range(version, FORMAT_VERSION):
        for step in _STEPS[earlier]:
            step(upgraded)
    return upgraded | {"format_version": FORMAT_VERSION}
