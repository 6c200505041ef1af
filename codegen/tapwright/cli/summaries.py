"""What the commands print for people."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, assert_never

from tapwright.api.build import Build
from tapwright.base.errors import warn
from tapwright.base.records import to_json
from tapwright.design.summary import measure_design
from tapwright.emit.banner import contract
from tapwright.model.check import CHECK_LABELS, Check, Status
from tapwright.model.design import (
    AdaptiveDesign,
    CicDesign,
    Design,
    FirDesign,
    IirDesign,
    LaguerreDesign,
)
from tapwright.model.rate import Rate
from tapwright.model.spec import Spec

_WIDTH = 100


def design_record(spec: Spec, design: Design) -> dict[str, Any]:
    record: dict[str, Any] = {"name": spec.name, "kind": spec.kind, "sample_rate": spec.sample_rate}
    match design:
        case FirDesign():
            record |= {"method": design.method, "order": design.order, "taps": design.taps}
            if design.compensate:
                record["compensate"] = to_json(design.compensate)
        case CicDesign():
            record |= {"stages": design.stages, "differential_delay": design.differential_delay}
        case LaguerreDesign():
            record["laguerre"] = {"pole": design.pole, "weights": design.weights}
        case IirDesign():
            record |= {"method": design.family, "sos": design.sos}
        case AdaptiveDesign():
            record |= to_json(design)
        case _:
            assert_never(design)
    return record | {
        **({"rate": to_json(design.rate)} if design.rate.changes else {}),
        "delay": design.delay and design.delay / design.rate.up,
        "output_scale": spec.units.output_scale(spec.sample_rate, design.order),
        "measured": measure_design(design),
    }


def design_text(record: Mapping[str, Any]) -> str:
    flat = {**record, **record.get("laguerre", {}), **record["measured"]}
    change = Rate(**record.get("rate", {}))
    rate, unit = 1, "cycles per sample"
    if record["sample_rate"]:
        rate, unit = record["sample_rate"] * change.up, "Hz"
    flat["rate"] = change.describe() or None
    rows = []
    for key, value in flat.items():
        if value is None or key in ("laguerre", "measured") or key.endswith("_at"):
            continue
        if isinstance(value, tuple):
            text = ", ".join(map(repr, value))
        elif key == "compensate":
            text = ", ".join(f"{name} {each}" for name, each in value.items())
        else:
            text = f"{value:.6g}" if isinstance(value, float) and key != "pole" else str(value)
        if f"{key}_at" in flat:
            text += f" at {flat[f'{key}_at'] * rate:.6g} {unit}"
        rows.append((key, text))
    return _table(rows)


def build_text(result: Build) -> str:
    filter, hardware = result.filter, result.hardware
    rows = [
        *contract(filter).items(),
        *(("Search", note) for note in filter.notes),
        *(("Required", each.describe(filter.design_rate)) for each in result.report.requirements),
        *([("Hardware", hardware.describe())] if hardware else []),
        *_check_rows(result.checks),
        ("Wrote", f"{result.folder}: {', '.join(result.files)}"),
    ]
    return f"{filter.name}: {filter.design.title}\n{_table(rows)}"


def checks_text(checks: Mapping[str, Check]) -> str:
    return _table(_check_rows(checks))


def warn_of_unchecked(checks: Mapping[str, Check]) -> None:
    """The manifest says only "not checked", so where it is all that is printed, say why."""
    for name, check in checks.items():
        if check.status is Status.NOT_CHECKED:
            warn(f"{CHECK_LABELS[name]} not checked: {check.detail}")


def _check_rows(checks: Mapping[str, Check]) -> list[tuple[str, str]]:
    return [(CHECK_LABELS[name], f"{c.status}: {c.detail}") for name, c in checks.items()]


def _table(rows: Iterable[tuple[str, str]]) -> str:
    """Labels beside their texts. Only lists of numbers are folded, so that grep finds the rest."""
    listed = list(rows)
    margin = max(len(label) for label, _ in listed) + 2
    lines = []
    for label, text in listed:
        parts = (
            textwrap.wrap(text, _WIDTH - margin) if label in ("taps", "weights", "sos") else [text]
        )
        lines.append(f"{label:<{margin}}" + "\n".join(parts).replace("\n", "\n" + " " * margin))
    return "\n".join(lines)
