"""Lets a value show itself in a notebook, without importing the report that draws it."""

from collections.abc import Callable
from typing import Any, ClassVar


class Displayed:
    """`tapwright.api` supplies `draw`."""

    draw: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return Displayed.draw(self)
