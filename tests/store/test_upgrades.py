import copy
import json

import pytest

import tapwright
from support.tools import ROOT
from tapwright.store.upgrades import FORMAT_VERSION, upgrade

FIRST = ROOT / "tests" / "releases" / "format_1"


def stored(name):
    return json.loads((FIRST / f"{name}.json").read_text())


def test_format_1_had_c_and_verilog():
    assert tapwright.load_filter(FIRST / "velocity.json").languages == ("c", "verilog")


@pytest.mark.parametrize("name", ["velocity", "plant", "rls"])
def test_an_upgrade_leaves_its_input_alone_and_is_done_once(name):
    manifest = stored(name)
    upgraded = upgrade(manifest, 1)
    assert manifest == stored(name)
    assert upgraded["format_version"] == FORMAT_VERSION
    assert upgrade(copy.deepcopy(upgraded), FORMAT_VERSION) == upgraded


def test_a_manifest_of_the_present_format_gets_no_defaults(tmp_path):
    manifest = upgrade(stored("velocity"), 1)
    del manifest["languages"]
    (tmp_path / "x.json").write_text(json.dumps(manifest))
    with pytest.raises(tapwright.InputError, match="languages: missing"):
        tapwright.load_filter(tmp_path / "x.json")


def test_there_was_no_format_0():
    with pytest.raises(tapwright.InputError, match="format_version: expected 1 to"):
        upgrade(stored("velocity"), 0)
