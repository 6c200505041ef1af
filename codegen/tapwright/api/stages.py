"""The public stages before any code is written: spec to design, and design to filter."""

import os
from pathlib import Path

from tapwright.base.codes import place_point, quantize_signal
from tapwright.base.errors import InputError, warn
from tapwright.design import compare
from tapwright.design.summary import warn_about
from tapwright.model.design import Design
from tapwright.model.filter import Filter
from tapwright.model.spec import BandSpec, LaguerreFitSpec, Language, Measurement
from tapwright.quantize.cheapest import choose_filter
from tapwright.quantize.kinds import make_design
from tapwright.spec.load import SpecSource, load_spec
from tapwright.store.manifest import load_filter

FilterSource = Filter | SpecSource


def design_filter(spec: SpecSource) -> Design:
    """The floating-point design, with nothing quantized.

    Args:
        spec: The path of a TOML file, a dict with the same keys, or the result of `load_spec`.
    """
    spec = load_spec(spec)
    design = make_design(spec)
    warn_about(design, sample_rate=spec.sample_rate)
    return design


def compare_methods(spec: SpecSource) -> tuple[compare.Comparison, ...]:
    """Every design method on the same bands and length, or why a method does not apply.

    Args:
        spec: A spec of the kind "differentiator" or "fir".
    """
    loaded = load_spec(spec)
    if not isinstance(loaded.filter, BandSpec):
        raise InputError(
            f'filter.kind: only "differentiator" and "fir" have methods to compare; '
            f'got "{loaded.kind}"'
        )
    return compare.compare_methods(loaded.filter, loaded.require)


def quantize_filter(spec: SpecSource) -> Filter:
    """Design, then choose the formats and the integers. `build` holds the result to [require].

    Args:
        spec: The path of a TOML file, a dict with the same keys, or the result of `load_spec`.
    """
    spec = load_spec(spec)
    filter = choose_filter(spec)
    warn_about(filter.design, filter.fixed.realized, spec.sample_rate)
    if isinstance(spec.filter, LaguerreFitSpec) and isinstance(spec.filter.fit, Measurement):
        _warn_of_narrow_input(filter, spec.filter.fit)
    return filter


def as_filter(source: FilterSource) -> Filter:
    """The filter that a spec, a manifest or a build's folder stands for."""
    if isinstance(source, Filter):
        return source
    if isinstance(source, str | os.PathLike) and stored_folder(source):
        return load_filter(source)
    return quantize_filter(source)


def open_source(source: FilterSource) -> tuple[FilterSource, tuple[object, ...]]:
    """The source, with a spec loaded, and everything that it is read from."""
    if isinstance(source, Filter) or stored_folder(source):
        return source, (source,)
    spec = load_spec(source)
    return spec, (source, *spec.files)


def stored_folder(source: FilterSource) -> Path | None:
    """The build's folder, if the source is one or is a manifest."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source)
    if path.is_dir():
        return path
    return path.parent if path.suffix.lower() == ".json" else None


def built_in(source: FilterSource, filter: Filter, language: Language) -> Path | None:
    """The build's folder, if the source is one. It must have been built in this language."""
    folder = stored_folder(source)
    if folder and language not in filter.languages:
        raise InputError(
            f'languages: {folder} was built without "{language}"; add it to the spec, and rebuild'
        )
    return folder


def _warn_of_narrow_input(filter: Filter, data: Measurement) -> None:
    x, fmt = data.input - filter.means[0], filter.fixed.input
    if quantize_signal(x, fmt)[1]:
        low, high = float(x.min()), float(x.max())
        warn(
            f"fixed.input: the fitted input{', less its mean,' * data.remove_mean} runs from "
            f"{low:.4g} to {high:.4g}, which {fmt.describe()} would clip; "
            f'try "{place_point([low, high], fmt.bits)}"'
        )
