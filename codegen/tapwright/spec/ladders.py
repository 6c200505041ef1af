"""The `[filter]` tables of the three Laguerre kinds."""

from pathlib import Path
from typing import Any

import numpy as np

from tapwright.base import limits
from tapwright.base.errors import InputError, warn
from tapwright.files.coefficients import read_vector
from tapwright.files.recordings import read_columns
from tapwright.model.spec import (
    AdaptiveSpec,
    Algorithm,
    ImpulseResponse,
    LadderShape,
    LaguerreDifferentiatorSpec,
    LaguerreFitSpec,
    LaguerreSpec,
    Measurement,
    TransferFunction,
)
from tapwright.spec.values import check_scale, column_name, locate, refuse

_FORGETTING = 1 - 2**-8
_STEP = 2**-3
_ROW_KEYS = ("rows", "remove_mean")
# The key that selects each kind of fit, and the others that go with it.
_FITS = {
    "impulse_response": ("column", "sheet"),
    "b": ("a",),
    "data": ("input", "output", "sheet", *_ROW_KEYS),
}


def laguerre_spec(keys: dict[str, Any], base: Path) -> LaguerreSpec | LaguerreFitSpec:
    pole = _checked_pole(keys["pole"], "filter.pole") if "pole" in keys else None
    if "fit" in keys:
        refuse(keys, ["weights"], "filter", "filter.fit chooses the weights")
        if "sections" not in keys:
            raise InputError('filter.sections: missing; a fit needs a count, or "auto"')
        refuse(keys, keys["fit"].keys() & _ROW_KEYS, "filter", "filter.fit has it already")
        fit = keys["fit"] | {key: keys[key] for key in _ROW_KEYS if key in keys}
        return LaguerreFitSpec(
            sections=keys["sections"],
            fit=_fit_target(fit, base),
            pole=pole,
            exact_degree=keys.get("exact_degree"),
        )
    if pole is None or "weights" not in keys:
        missing = "pole" if "weights" in keys else "weights"
        raise InputError(f"filter.{missing}: missing; give pole and weights, or sections and fit")
    refuse(keys, [*_ROW_KEYS, "exact_degree"], "filter", "it goes with filter.fit")
    if keys.get("sections", count := len(keys["weights"])) != count:
        refuse(keys, ["sections"], "filter", f"filter.weights makes it {count}")
    check_scale(keys["weights"], "filter.weights")
    return LaguerreSpec(pole=pole, weights=keys["weights"])


def differentiator_spec(keys: dict[str, Any]) -> LaguerreDifferentiatorSpec:
    order = keys.get("order", 1)
    degree = keys.get("degree", order)
    if degree < order:
        raise InputError(
            f"filter.degree: derivative {order} of a polynomial of degree {degree} is zero; "
            f"use degree = {order} or more"
        )
    theta = _checked_pole(keys["theta"], "filter.theta")
    if "delay" in keys and degree == order:
        warn(
            f"filter.delay: it has no effect where degree equals order, since theta then sets the "
            f"delay; remove it, or use degree = {order + 1} to choose the delay"
        )
    return LaguerreDifferentiatorSpec(
        order=order, degree=degree, theta=theta, delay=keys.get("delay", 0.0)
    )


def adaptive_spec(keys: dict[str, Any]) -> AdaptiveSpec:
    algorithm = keys.get("algorithm", Algorithm.RLS)
    is_rls = algorithm is Algorithm.RLS
    unused = "step" if is_rls else "forgetting"
    refuse(keys, [unused], "filter", f'the algorithm "{algorithm}" has none')
    prefilter = keys.get("prefilter")
    return AdaptiveSpec(
        ladders=_ladder_shapes(keys["pole"], keys["sections"]),
        algorithm=algorithm,
        forgetting=keys.get("forgetting", _FORGETTING) if is_rls else None,
        step=None if is_rls else keys.get("step", _STEP),
        prefilter=None if prefilter is None else _transfer_function(prefilter, "filter.prefilter"),
    )


def _ladder_shapes(
    pole: float | tuple[float, ...], sections: int | tuple[int, ...]
) -> tuple[LadderShape, ...]:
    poles = pole if isinstance(pole, tuple) else (pole,)
    counts = sections if isinstance(sections, tuple) else (sections,) * len(poles)
    if len(counts) != len(poles):
        raise InputError(
            f"filter.sections: expected one count for each of the {len(poles)} in filter.pole; "
            f"got {len(counts)}"
        )
    if len(set(poles)) < len(poles):
        raise InputError("filter.pole: two ladders with one pole repeat each other; merge them")
    return tuple(
        LadderShape(pole=_checked_pole(each, "filter.pole"), sections=count)
        for each, count in zip(poles, counts, strict=True)
    )


def _checked_pole(pole: float, key: str) -> float:
    if abs(pole) > limits.MAX_POLE:
        raise InputError(
            f"{key}: the limit is {limits.MAX_POLE} in magnitude; got {pole}. "
            "For a longer memory, lower the sample rate"
        )
    return pole


def _fit_target(
    fit: dict[str, Any], base: Path
) -> ImpulseResponse | TransferFunction | Measurement:
    source = next((key for key in _FITS if key in fit), None)
    if source is None:
        raise InputError(
            'filter.fit: expected { impulse_response = "file" }, { b = [...], a = [...] } or '
            '{ data = "file", input = "column", output = "column" }'
        )
    others = [key for key in fit if key not in (source, *_FITS[source])]
    refuse(fit, others, "filter.fit", f"it does not go with {source}")
    if source == "b":
        return _transfer_function(fit, "filter.fit")
    if source == "data":
        return _measurement(fit, base)
    path = locate(base, fit[source], "filter.fit.impulse_response")
    samples = read_vector(
        path,
        column=column_name(fit.get("column")),
        sheet=column_name(fit.get("sheet")),
        limit=limits.MAX_FIT_SAMPLES,
    )
    check_scale(samples, "filter.fit.impulse_response")
    return ImpulseResponse(samples=samples)


def _measurement(fit: dict[str, Any], base: Path) -> Measurement:
    for key in ("input", "output"):
        if key not in fit:
            raise InputError(f"filter.fit.{key}: missing; name the recording's {key} column")
    data = read_columns(
        locate(base, fit["data"], "filter.fit.data"),
        [str(fit["input"]), str(fit["output"])],
        labels=["filter.fit.input", "filter.fit.output"],
        sheet=column_name(fit.get("sheet")),
        sheet_label="filter.fit.sheet",
        limit=limits.MAX_FIT_SAMPLES,
    )
    first, last = fit.get("rows", (1, len(data)))
    if not max(first, 1) <= last <= len(data):
        raise InputError(
            f"filter.fit.rows: expected first <= last <= {len(data)}, the rows of data in the "
            f"file; got [{first}, {last}]"
        )
    if first == 0:
        warn(f"filter.fit.rows: rows count from 1, so [0, {last}] is taken as [1, {last}]")
    data = data[max(first - 1, 0) : last]
    return Measurement(
        input=data[:, 0], output=data[:, 1], remove_mean=fit.get("remove_mean", False)
    )


def _transfer_function(keys: dict[str, Any], where: str) -> TransferFunction:
    if "b" not in keys:
        raise InputError(f"{where}.b: missing; give the numerator as a list of numbers")
    a = keys.get("a", (1.0,))
    check_scale(keys["b"], f"{where}.b")
    check_scale(a, f"{where}.a")
    if abs(a[0]) < 1e-30:
        raise InputError(f"{where}.a: the first coefficient must not be zero; drop leading zeros")
    if (radius := float(np.abs(np.roots(a)).max(initial=0))) > limits.MAX_POLE:
        fault = "unstable" if radius >= 1 - 1e-12 else "too slow"
        raise InputError(
            f"{where}.a: a pole of magnitude {radius:.6g} is {fault}; the limit is "
            f"{limits.MAX_POLE}. The coefficients are in powers of 1/z, as for scipy.signal.lfilter"
        )
    return TransferFunction(b=tuple(v / a[0] for v in keys["b"]), a=tuple(v / a[0] for v in a))
