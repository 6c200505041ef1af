import warnings

import pytest

import tapwright
from tapwright.base.errors import TapwrightWarning


def load(name):
    return tapwright.load_spec({"name": name, "filter": {"kind": "coefficients", "values": [0.5]}})


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("math", r'math\.h hides the standard header <math\.h>; try "math_filter"'),
        ("Signal", r"<signal\.h> on Windows and macOS"),
        ("aux", "reserved on Windows"),
        ("COM1", "reserved on Windows"),
    ],
)
def test_a_name_that_makes_trouble_elsewhere_is_kept_with_a_warning(name, said):
    with pytest.warns(TapwrightWarning, match=said):
        assert load(name).name == name


@pytest.mark.parametrize("name", ["aux1", "math_filter", "com", "console"])
def test_a_name_that_only_looks_like_one_has_none(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert load(name).name == name
