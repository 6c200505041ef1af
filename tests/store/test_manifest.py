import copy
import json
import random
import shutil

import numpy as np
import pytest

import tapwright
from support.tools import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")

RELEASES = ROOT / "tests" / "releases"
MANIFESTS = sorted(RELEASES.glob("*/*.json"))


def save(folder, manifest):
    (folder / "edited.json").write_text(json.dumps(manifest))
    return folder / "edited.json"


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("velocity", {"format_version": 99}, "a later release .* upgrade Tapwright$"),
        ("velocity", {"name": "../../x"}, "name: expected a letter"),
        ("velocity", {"codes": [1] * 3}, "codes: expected one for each tap"),
        ("velocity", {"codes": [2**40] * 11}, "codes: expected codes of Q"),
        ("velocity", {"codes": [0.5] * 11}, r"codes\[0\]: expected an integer"),
        ("velocity", {"rounding": "up"}, "rounding: expected one of"),
        ("plant", {"laguerre": {"pole": 0.5, "weights": []}}, "laguerre: it is not what"),
    ],
)
def test_a_damaged_manifest_names_its_key(tmp_path, name, edit, message):
    manifest = json.loads((RELEASES / "format_1" / f"{name}.json").read_text())
    with pytest.raises(tapwright.InputError, match=message):
        tapwright.load_filter(save(tmp_path, manifest | edit))


@pytest.mark.parametrize(
    ("name", "part", "key"),
    [
        ("velocity", "", "rounding"),
        ("faithful", "", "faithful"),
        ("nlms", "arithmetic", "fine_bits"),
    ],
)
def test_no_default_stands_in_for_a_lost_key(tmp_path, name, part, key):
    manifest = json.loads((RELEASES / "format_1" / f"{name}.json").read_text())
    del manifest.get(part, manifest)[key]
    with pytest.raises(tapwright.InputError, match=f"{key}: missing"):
        tapwright.load_filter(save(tmp_path, manifest))


def test_a_ladder_is_checked_before_anything_computes_with_it(tmp_path):
    manifest = json.loads((RELEASES / "format_1" / "plant.json").read_text())
    manifest["arithmetic"]["ladder"]["pole_frac"] = -1
    with pytest.raises(tapwright.InputError, match="no negative count of bits"):
        tapwright.load_filter(save(tmp_path, manifest))


def test_an_adaptive_design_must_have_its_rate(tmp_path):
    manifest = json.loads((RELEASES / "format_1" / "nlms.json").read_text())
    manifest["design"]["step"] = None
    with pytest.raises(tapwright.InputError, match=r"design\.step: expected a number"):
        tapwright.load_filter(save(tmp_path, manifest))


def test_a_manifest_is_not_taken_for_a_spec():
    with pytest.raises(tapwright.InputError, match="is a manifest; give the spec"):
        tapwright.design_filter(MANIFESTS[0])


def test_a_folder_must_hold_one_manifest(tmp_path):
    with pytest.raises(tapwright.InputError, match="holds no manifest"):
        tapwright.load_filter(tmp_path)
    for path in MANIFESTS[:2]:
        shutil.copy(path, tmp_path)
    with pytest.raises(tapwright.InputError, match="holds several filters"):
        tapwright.load_filter(tmp_path)


def places(value):
    """Every container in a JSON value, with each of its keys."""
    keys = value if isinstance(value, dict) else range(min(len(value), 2))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def test_any_damage_gives_a_filter_or_our_error(tmp_path):
    junk = [None, 0, -1, 3, 70, 10**9, 10**400, 0.5, 1e308, True, "", "x", [], [0], {}]
    manifests = [json.loads(path.read_text()) for path in MANIFESTS]
    rng, refused = random.Random(2), 0
    for _ in range(600):
        manifest = copy.deepcopy(rng.choice(manifests))
        container, key = rng.choice(list(places(manifest)))
        container[key] = rng.choice(junk)
        try:
            filter = tapwright.load_filter(save(tmp_path, manifest))
            x = np.arange(3)
            tapwright.Stream(filter).process_codes(x, x if "adaptive" in filter.kind else None)
        except tapwright.InputError:
            refused += 1
    assert 300 < refused < 590
