"""Tapwright: one short spec in, bit-exact C and Verilog out.

The names in `__all__` are the public API. Everything in the submodules may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tapwright import api  # noqa: F401 (it gives designs and filters their notebook views)
from tapwright.base.errors import (
    CheckError,
    InputError,
    MissingToolError,
    TapwrightError,
    TapwrightWarning,
)
from tapwright.version import __version__

if TYPE_CHECKING:
    from tapwright.api.analyze import analyze
    from tapwright.api.build import build
    from tapwright.api.component import component
    from tapwright.api.recording import filter_recording
    from tapwright.api.stages import compare_methods, design_filter, quantize_filter
    from tapwright.api.stream import Stream
    from tapwright.api.tools import export_coefficients, synthesize
    from tapwright.design.laguerre_differentiator import laguerre_spectrum
    from tapwright.design.summary import measure_design
    from tapwright.model.filter import Filter
    from tapwright.spec.load import load_spec
    from tapwright.store.manifest import load_filter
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
    "Filter": "model.filter",
    "Stream": "api.stream",
    "analyze": "api.analyze",
    "build": "api.build",
    "compare_methods": "api.stages",
    "component": "api.component",
    "design_filter": "api.stages",
    "export_coefficients": "api.tools",
    "filter_recording": "api.recording",
    "laguerre_spectrum": "design.laguerre_differentiator",
    "load_filter": "store.manifest",
    "load_spec": "spec.load",
    "measure_design": "design.summary",
    "quantize_filter": "api.stages",
    "synthesize": "api.tools",
    "verify_folder": "verify.run",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'tapwright' has no attribute {name!r}")
        return getattr(importlib.import_module(f"tapwright.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
