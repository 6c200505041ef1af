import warnings

import pytest

from tapwright.base.errors import TapwrightWarning


@pytest.fixture(autouse=True)
def _no_unexpected_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", TapwrightWarning)
        yield


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a scratch file, exactly as given, and return its path."""

    def write(content, name="file.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
