"""The ways in which Tapwright speaks up: errors, warnings and progress."""

import logging
import warnings


class TapwrightError(Exception):
    """Base of every error that is meant for the user. Its message names a cause and a remedy."""


class InputError(TapwrightError, ValueError):
    """A spec, file or argument that cannot be used. The commands exit with status 2."""


class CheckError(TapwrightError):
    """A check or a requirement failed. The commands exit with status 1."""


class MissingToolError(TapwrightError):
    """An outside tool is not installed. A check that meets this is "not checked"."""


class TapwrightWarning(UserWarning):
    """The result is usable, but probably not what the user meant."""


def warn(message: str, category: type[TapwrightWarning] = TapwrightWarning) -> None:
    """Issue a `TapwrightWarning`. The commands print it on standard error."""
    warnings.warn(message, category, stacklevel=2)


def progress(message: str) -> None:
    """Say what a slow step is doing, on the logger "tapwright" at level INFO."""
    logging.getLogger("tapwright").info(message)


def count_of(number: int, noun: str) -> str:
    """Such as "1 tap" or "2 taps"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
