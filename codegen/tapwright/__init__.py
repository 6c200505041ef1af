"""Tapwright: one short spec in, bit-exact C and Verilog out.

The names in `__all__` are the public API. Everything in the submodules may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tapwright.errors import (
    CheckError,
    InputError,
    MissingToolError,
    TapwrightError,
    TapwrightWarning,
)
from tapwright.version import __version__

if TYPE_CHECKING:
    from tapwright.analysis.study import analyze
    from tapwright.design.laguerre_differentiator import laguerre_spectrum
    from tapwright.design.summary import measure_design
    from tapwright.embed import component
    from tapwright.filter import Filter
    from tapwright.handoff import export_coefficients, synthesize
    from tapwright.manifest import load_filter
    from tapwright.pipeline import build
    from tapwright.recording import filter_recording
    from tapwright.spec.load import load_spec
    from tapwright.stages import compare_methods, design_filter, quantize_filter
    from tapwright.stream import Stream
    from tapwright.verify.run import verify_folder

__all__ = [
    "CheckError",
    "Filter",
    "InputError",
    "MissingToolError",
    "Stream",
    "TapwrightError",
    "TapwrightWarning",
    "__version__",
    "analyze",
    "build",
    "compare_methods",
    "component",
    "design_filter",
    "export_coefficients",
    "filter_recording",
    "laguerre_spectrum",
    "load_filter",
    "load_spec",
    "measure_design",
    "quantize_filter",
    "synthesize",
    "verify_folder",
]

# Imported on first use: SciPy alone takes longer than `tapwright --help` may.
_MODULES = {
    "Filter": "filter",
    "Stream": "stream",
    "analyze": "analysis.study",
    "build": "pipeline",
    "compare_methods": "stages",
    "component": "embed",
    "design_filter": "stages",
    "export_coefficients": "handoff",
    "filter_recording": "recording",
    "laguerre_spectrum": "design.laguerre_differentiator",
    "load_filter": "manifest",
    "load_spec": "spec.load",
    "measure_design": "design.summary",
    "quantize_filter": "stages",
    "synthesize": "handoff",
    "verify_folder": "verify.run",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'tapwright' has no attribute {name!r}")
        return getattr(importlib.import_module(f"tapwright.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
