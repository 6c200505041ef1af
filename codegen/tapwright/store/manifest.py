"""`NAME.json`: a `Filter` and the facts of its build, written and read back."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, assert_never

from tapwright.base.errors import InputError
from tapwright.base.records import from_json, to_json
from tapwright.bounds import adaptive_ranges
from tapwright.bounds import sums as bounds
from tapwright.files.text import PathLike, read_text
from tapwright.model.check import Check
from tapwright.model.cic import FixedCic
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre
from tapwright.model.hardware import Hardware
from tapwright.model.iir import FixedIir
from tapwright.model.kinds import FAMILIES
from tapwright.model.spec import (
    DEFAULT_LANGUAGES,
    COptions,
    Language,
    Requirements,
    Units,
    VerilogOptions,
)
from tapwright.store.rules import check_filter
from tapwright.store.upgrades import FORMAT_VERSION, LaterFormatError, upgrade
from tapwright.version import __version__

# Fields of the integer filter that stand under "formats", and at the top. The rest stand under
# "arithmetic".
_FORMATS = ("input", "coefficients", "output")
_TOP_LEVEL = ("rounding", "overflow", "codes", "faithful", "input_stage", "rate", "reloadable")
# Fields of the design that stand at the top.
_DESIGN_TOP_LEVEL = ("taps", "rate")
_TIMING = ("latency", "cycles_per_sample")


@dataclass(frozen=True)
class Stored:
    """A filter on disk, with the timing that its hardware was built to, or zeros if it has none."""

    filter: Filter
    folder: Path
    latency: int
    cycles_per_sample: int


def make_manifest(
    filter: Filter, hardware: Hardware | None, checks: Mapping[str, Check]
) -> dict[str, Any]:
    fixed = filter.fixed
    design, arithmetic = to_json(filter.design), to_json(fixed)
    return {
        "format_version": FORMAT_VERSION,
        "generator": f"tapwright {__version__}",
        "name": filter.name,
        "kind": filter.kind,
        "sample_rate": filter.sample_rate,
        "languages": to_json(filter.languages),
        "channels": filter.channels,
        "units": to_json(filter.units),
        "formats": {key: arithmetic.pop(key) for key in _FORMATS},
        **{key: design.pop(key) for key in _DESIGN_TOP_LEVEL if key in design},
        **_realized(fixed),
        **{key: arithmetic.pop(key) for key in _TOP_LEVEL if key in arithmetic},
        "delay": filter.delay,
        "output_scale": filter.output_scale,
        "error_bound_lsb": _error_bound(fixed),
        "design": design,
        "arithmetic": arithmetic,
        "require": filter.require.given(),
        "notes": list(filter.notes),
        "c": to_json(filter.c),
        "verilog": to_json(filter.verilog) | {key: getattr(hardware, key, None) for key in _TIMING},
        "checks": {name: check.status.value for name, check in checks.items()},
    }


def _error_bound(fixed: FixedFilter) -> float:
    if isinstance(fixed, FixedAdaptive):
        return adaptive_ranges.error_bound_lsb(fixed)
    return bounds.error_bound_lsb(fixed)


def _realized(fixed: FixedFilter) -> dict[str, Any]:
    """Recursive filters in real numbers, for readers. The integers are what is rebuilt from."""
    match fixed:
        case FixedFir() | FixedCic():
            return {}
        case FixedLaguerre():
            return {"laguerre": {"pole": fixed.ladder.pole, "weights": list(fixed.weights)}}
        case FixedIir():
            return {"sos": to_json(fixed.sos)}
        case FixedAdaptive():
            return {"ladders": [{"pole": x.pole, "sections": x.sections} for x in fixed.ladders]}
        case _:
            assert_never(fixed)


def load_filter(source: PathLike) -> Filter:
    """The filter of a build, by this release or by any earlier one.

    Args:
        source: The build's folder, or its manifest.

    Raises:
        InputError: The manifest is missing, is damaged, or is from a later release.
    """
    return load_stored(source).filter


def load_stored(source: PathLike) -> Stored:
    path = _find(Path(source))
    raw = _parse(path)
    try:
        return _from_manifest(raw, path.parent)
    except LaterFormatError as error:
        raise InputError(f"{path}: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}. Restore the manifest, or build from the spec") from None


def is_manifest(path: Path) -> bool:
    try:
        return "format_version" in _parse(path)
    except InputError:
        return False


def stored_languages(path: Path) -> list[Language]:
    """What the build of this manifest wrote, as far as even a damaged one tells."""
    listed = _parse(path).get("languages", list(DEFAULT_LANGUAGES))
    return [each for each in Language if isinstance(listed, list) and each in listed]


def _find(source: Path) -> Path:
    if not source.is_dir():
        return source
    candidates = sorted(source.glob("*.json"))
    found = [path for path in candidates if is_manifest(path)]
    # A damaged manifest is known by its neighbour, so that the error can say what is wrong with it.
    found = found or [path for path in candidates if path.with_suffix(".h").exists()]
    if not found:
        raise InputError(
            f"{source} holds no manifest; give the folder that `tapwright build` wrote"
        )
    if len(found) > 1:
        names = ", ".join(path.name for path in found)
        raise InputError(f"{source} holds several filters ({names}); give one, such as {found[0]}")
    return found[0]


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        raw = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not a manifest: {error}; give the folder that `tapwright build` wrote"
        ) from None
    return from_json(dict, raw, str(path))


def _from_manifest(raw: dict[str, Any], folder: Path) -> Stored:
    def part(key: str, kind: Any = dict) -> Any:
        if key not in raw:
            raise InputError(f"{key}: missing")
        return from_json(kind, raw[key], key)

    raw = upgrade(raw, part("format_version", int))
    if (kind := part("kind", str)) not in FAMILIES:
        raise InputError(f"kind: expected one of {', '.join(FAMILIES)}; got {kind!r}")
    family = FAMILIES[kind]
    design = part("design") | {k: raw[k] for k in _DESIGN_TOP_LEVEL if k in raw}
    fixed = part("arithmetic") | part("formats") | {k: raw[k] for k in _TOP_LEVEL if k in raw}
    verilog = dict(part("verilog"))
    stated = {key: verilog.pop(key, None) for key in _TIMING}
    filter = Filter(
        name=part("name", str),
        kind=kind,
        design=from_json(family.design, design, "design"),
        fixed=from_json(family.fixed, fixed, ""),
        sample_rate=part("sample_rate", float | None),
        languages=part("languages", tuple[Language, ...]),
        channels=part("channels", int),
        units=part("units", Units),
        require=from_json(Requirements, to_json(Requirements()) | part("require"), "require"),
        c=part("c", COptions),
        verilog=from_json(VerilogOptions, verilog, "verilog"),
        notes=part("notes", tuple[str, ...]),
    )
    timing = dict.fromkeys(_TIMING, 0)
    if filter.has_hardware:
        timing = {key: from_json(int, stated[key], f"verilog.{key}") for key in _TIMING}
    check_filter(filter, timing)
    for key, realized in _realized(filter.fixed).items():
        if raw.get(key) != realized:
            raise InputError(f"{key}: it is not what the integers under codes and arithmetic give")
    return Stored(filter=filter, folder=folder, **timing)
