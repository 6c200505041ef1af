import json
import os
import re
import shutil
import signal
from pathlib import Path

import pytest

import tapwright
from support.cli import SMOOTHER, build_from, contents, tapwright_command
from support.tools import need_compiler, outside_file
from tapwright.api import build as pipeline
from tapwright.base.choices import KINDS


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    need_compiler()
    return build_from(tmp_path_factory.mktemp("built"), SMOOTHER)


@pytest.fixture
def folder(built, tmp_path):
    """A copy of the build, which also shows that a folder can be moved."""
    return Path(shutil.copytree(built, tmp_path / "moved"))


def test_the_manifest_keeps_the_contract(built):
    manifest = json.loads((built / "smoother.json").read_text())
    q15 = {"signed": True, "bits": 16, "frac": 15}
    expected = {
        "format_version": 2,
        "name": "smoother",
        "kind": "coefficients",
        "formats": {"input": q15, "coefficients": q15, "output": q15},
        "taps": [0.11, -0.37, 0.83, 0.21],
        "codes": [3604, -12124, 27197, 6881],
        "delay": None,
        "output_scale": 1,
        "error_bound_lsb": 0.5,
        "checks": {"c": "passed", "hdl": "passed", "proof": "passed"},
    }
    assert {key: manifest[key] for key in expected} == expected
    assert manifest["verilog"]["cycles_per_sample"] == 1
    suffixes = (".h", ".c", ".v", ".json", "_tb.v", ".html")
    assert contents(built).keys() >= {f"smoother{suffix}" for suffix in suffixes}


def test_a_spec_and_its_manifest_give_the_same_bytes_anywhere(built, tmp_path):
    assert contents(build_from(tmp_path, SMOOTHER)) == contents(built)
    result = tapwright_command("build", built / "smoother.json", "-o", tmp_path / "b", "--json")
    assert contents(tmp_path / "b") == contents(built)
    assert result.out == (built / "smoother.json").read_text()
    assert not any(str(tmp_path).encode() in text for text in contents(tmp_path / "b").values())


@pytest.mark.parametrize("kind", KINDS)
def test_every_starter_builds_cleanly(kind, tmp_path, monkeypatch):
    need_compiler()
    monkeypatch.chdir(tmp_path)
    tapwright_command("init", kind, "-o", "spec.toml")
    result = tapwright_command("build", "spec.toml", "--json")
    manifest = json.loads(result.out)
    assert (manifest["kind"], manifest["checks"]) == (
        kind,
        {"c": "passed", "hdl": "passed", "proof": "passed"},
    )
    assert "warning" not in result.err
    assert tapwright.load_filter(f"build/{manifest['name']}") == tapwright.quantize_filter(
        "spec.toml"
    )
    assert "exists already" in tapwright_command("init", kind, "-o", "spec.toml", status=2).err


def test_a_vendor_file_builds_and_verifies(tmp_path):
    need_compiler()
    path = outside_file("coefficients/ettus_hb31.coe")
    spec = {"name": "hb", "filter": {"kind": "coefficients", "file": str(path), "codes": "Q1.17"}}
    manifest = tapwright.build(spec, tmp_path).manifest
    assert (len(manifest["codes"]), manifest["codes"][0], manifest["codes"][15]) == (
        31,
        -581,
        65536,
    )
    assert manifest["checks"] == {"c": "passed", "hdl": "passed", "proof": "passed"}


def test_unverified_is_not_passed(tmp_path):
    manifest = json.loads(
        (build_from(tmp_path, SMOOTHER, "--no-verify") / "smoother.json").read_text()
    )
    assert manifest["checks"] == {"c": "not checked", "hdl": "not checked", "proof": "not checked"}


def test_verify_passes_a_moved_folder_and_writes_waveforms(folder, tmp_path):
    result = tapwright_command("verify", folder, "--vcd", tmp_path / "waves.vcd")
    assert result.out.count("passed") == 4
    assert "m_axis_tdata" in (tmp_path / "waves.vcd").read_text()


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "failing"),
    [
        ("smoother.c", r"27197", "27198", "C"),
        ("smoother.c", r"16384|0x4000", "16383", "C"),
        ("smoother.c", r"-= 12124", "+= 12124", "C"),
        ("smoother.h", r"int16_t smoother_input_t", "int8_t smoother_input_t", "C"),
        ("smoother.v", r"(tap1 <= [^;]*?) ([+-]) ", r"\1 ^ ", "Verilog|Proof"),
        ("smoother.v", r"(reg signed \[)\d+(:0\] +tap2)", r"\g<1>20\2", "Verilog"),
        ("smoother.json", r"27197", "27196", "C|Verilog|Proof|Testbench"),
    ],
)
def test_verify_fails_on_an_altered_file(folder, name, pattern, replacement, failing):
    altered, count = re.subn(pattern, replacement, (folder / name).read_text())
    assert count
    (folder / name).write_text(altered)
    out = tapwright_command("verify", folder, status=1).out
    assert re.findall(r"^(\w+) +failed", out, re.MULTILINE) == failing.split("|")


def test_a_missed_requirement_says_where_and_leaves_the_folder(folder, tmp_path):
    before = contents(folder)
    (tmp_path / "spec.toml").write_text(SMOOTHER + "[require]\npassband_error = 1e-6\n")
    err = tapwright_command("build", tmp_path / "spec.toml", "-o", folder, status=1).err
    assert re.search(r"passband_error is .* at .* misses .* by .* more bits", err)
    assert contents(folder) == before


def test_a_failed_check_leaves_the_folder(folder, tmp_path, monkeypatch):
    before, emit_c = contents(folder), pipeline.emit_c

    def miscompiled(filter):
        return {name: text.replace("6881", "6880") for name, text in emit_c(filter).items()}

    monkeypatch.setattr(pipeline, "emit_c", miscompiled)
    result = tapwright_command("build", folder / "smoother.json", "--json", status=1)
    assert re.search(
        r'sample \d+ of stimulus ".*" differs: .* gave -?\d+, the reference', result.err
    )
    assert json.loads(result.out)["checks"] == {"c": "failed", "hdl": "passed", "proof": "passed"}
    assert contents(folder) == before


def rebuild(folder):
    spec = {"name": "smoother", "filter": {"kind": "coefficients", "values": [0.5]}}
    return tapwright.build(spec, folder, verify=False)


def test_a_rebuild_keeps_other_files(folder):
    (folder / "notes.txt").write_text("mine")
    rebuild(folder)
    assert (folder / "notes.txt").read_text() == "mine"
    assert tapwright.load_filter(folder).design.taps == (0.5,)


def test_a_manifest_alone_does_not_vouch_for_a_source_beside_it(folder, tmp_path):
    project = tmp_path / "project"
    project.mkdir()
    (project / "smoother.json").write_bytes((folder / "smoother.json").read_bytes())
    (project / "smoother.c").write_text("mine")
    with pytest.raises(tapwright.InputError, match="not written by Tapwright"):
        tapwright.build(project / "smoother.json", verify=False)


@pytest.mark.parametrize("name", ["smoother.c", "smoother.json", "smoother_input.hex"])
def test_a_file_that_no_build_wrote_is_not_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(tapwright.InputError, match="not written by Tapwright"):
        rebuild(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_testbench_of_ones_own_is_not_replaced(folder):
    (folder / "smoother_tb.v").write_text("module mine; endmodule")
    with pytest.raises(tapwright.InputError, match=r"smoother_tb\.v was not written"):
        rebuild(folder)


def test_a_build_knows_its_files_without_the_manifest(folder):
    (folder / "smoother.json").unlink()
    assert tapwright.load_filter(rebuild(folder).folder).design.taps == (0.5,)


def test_a_filter_cannot_take_the_name_of_anothers_testbench(folder, tmp_path):
    (tmp_path / "spec.toml").write_text(SMOOTHER.replace("smoother", "smoother_tb"))
    err = tapwright_command("build", tmp_path / "spec.toml", "-o", folder, status=2).err
    assert "would both write the files of smoother_tb" in err


def test_a_link_is_not_replaced_in_silence(folder, tmp_path):
    (folder / "smoother.c").rename(tmp_path / "kept.c")
    (folder / "smoother.c").symlink_to(tmp_path / "kept.c")
    with pytest.warns(tapwright.TapwrightWarning, match=r"smoother\.c was a link"):
        rebuild(folder)


@pytest.mark.parametrize("name", ["smoother.h", "smoother.json", "smoother_input.hex"])
def test_no_command_writes_over_a_build(folder, name):
    before = contents(folder)
    for command in (
        ["export", folder, "--format", "cmsis", "-o"],
        ["run", folder, "-", "-o"],
        ["verify", folder, "--vcd"],
    ):
        assert "belongs to a build" in tapwright_command(*command, folder / name, status=2).err
    assert contents(folder) == before


def test_an_export_may_replace_an_export_beside_the_build(folder):
    for format, word in ("coe", "27197"), ("memh", "6A3D"):
        tapwright_command("export", folder, "--format", format, "-o", folder / "smoother_taps.hex")
        assert word in (folder / "smoother_taps.hex").read_text()


def on_third_rename(monkeypatch, action):
    rename, calls = Path.replace, []

    def counted(self, target):
        calls.append(self)
        if len(calls) == 3:
            action()
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", counted)


def test_a_disk_error_half_way_is_rolled_back(folder, monkeypatch):
    def fail():
        raise OSError(28, "No space left on device")

    before = contents(folder)
    on_third_rename(monkeypatch, fail)
    with pytest.raises(tapwright.InputError, match="cannot be written"):
        rebuild(folder)
    assert contents(folder) == before


def test_ctrl_c_half_way_waits_for_a_whole_folder(folder, tmp_path, monkeypatch):
    expected = contents(rebuild(tmp_path / "whole").folder)
    on_third_rename(monkeypatch, lambda: os.kill(os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        rebuild(folder)
    assert contents(folder) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("values", "valuse", 'did you mean "values"'),
        ("0.83", "nan", r"filter.values\[2\]"),
        ("0.83", "1.5", '"Q2.14"'),
        ('"smoother"', '"module"', "keyword"),
        ("[fixed]", "[fixed", "not valid TOML"),
    ],
)
def test_bad_input_is_one_line_and_status_2(tmp_path, old, new, message):
    (tmp_path / "spec.toml").write_text(SMOOTHER.replace(old, new))
    result = tapwright_command("build", tmp_path / "spec.toml", "-o", tmp_path / "out", status=2)
    assert re.fullmatch(f"error: .*{message}.*\n", result.err)
    assert not result.out and not (tmp_path / "out").exists()


def test_a_full_output_beyond_64_bits_is_refused_with_the_remedy():
    taps = {"kind": "coefficients", "values": [0.9] * 8}
    fixed = {"input": "Q31", "coefficients": "Q31", "output": "full"}
    with pytest.raises(tapwright.InputError, match=r"needs 66 bits .* output = 64"):
        tapwright.quantize_filter({"name": "wide", "filter": taps, "fixed": fixed})
