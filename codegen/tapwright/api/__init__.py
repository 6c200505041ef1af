"""The public functions and classes, each a path through the stages below."""

from typing import Any

from tapwright.model.display import Displayed


def _draw(value: Any) -> str:
    from tapwright.report.notebook import notebook_html  # Matplotlib is slow to import

    return notebook_html(value)


Displayed.draw = _draw
