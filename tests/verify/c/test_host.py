import re
import shutil

import numpy as np
import pytest

from support.adaptive import adaptive_filter
from support.c_code import shaped_fir, write_c
from support.filters import fir_filter
from support.oracle import fir_sums
from support.tools import need_module, need_tool
from tapwright.base.errors import CheckError, InputError, MissingToolError
from tapwright.model.check import Status
from tapwright.reference.engine import reference_engine
from tapwright.verify.c import compiler as c_compiler
from tapwright.verify.c.host import CEngine, check_c
from tapwright.verify.c.script import Script
from tapwright.verify.stimuli.cases import make_cases

FILTER = fir_filter([5230, -1335, 29730, 0, 29730, -1335, 5230], input="Q1.14")


@pytest.fixture(autouse=True)
def compiler(monkeypatch):
    monkeypatch.setenv("CC", need_tool("gcc"))


def check_edited(folder, old, new, filter=FILTER):
    source = write_c(folder, filter)
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new))
    return check_c(folder, filter, make_cases(filter.fixed))


def test_untouched_code_passes_and_the_detail_names_no_path(tmp_path):
    check = check_edited(tmp_path, "", "")
    assert check.status is Status.PASSED
    assert "built by gcc" in check.detail
    assert "/" not in check.detail


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("5230 *", "5231 *", r'sample \d+ of stimulus ".*" differs: dut.c .* gave .*the reference'),
        ("sum -= 1335", "sum += 1335", "differs"),
        ("int32_t sum = 0", "int16_t sum = 0", "differs"),
        ("y > 32767", "y > 32768", "differs"),
        ("s->history[i] = 0;", "", "differs|crashed"),
        ("if (s->next != 0u)", "if (0)", "in blocks of many sizes"),
        ("= (int32_t)dut_code(input[i])", "= input[i]", "noise above the input's bits|crashed"),
        ("left -= count;", "left -= count; *output = 0;", "in place|outside"),
        ("i < left;", "i < left + (left == 0);", "outside its outputs|crashed"),
        ("s->next = 0u;\n}", "s->next = 0u\n}", r"exited with status 1:\n(.|\n)*dut.c:\d+"),
        ("void dut_process", "void dut_renamed", "dut_process"),
    ],
)
def test_a_fault_is_found_and_named(old, new, said, tmp_path):
    check = check_edited(tmp_path, old, new)
    assert check.status is Status.FAILED
    assert re.search(said, check.detail), check.detail


def test_undefined_behaviour_fails_even_where_the_bits_are_right(tmp_path):
    overflow = "volatile int32_t big = INT32_MAX; big += 1; s->next = 0u;\n}"
    check = check_edited(tmp_path, "s->next = 0u;\n}", overflow)
    assert check.status is Status.FAILED
    assert "crashed" in check.detail


def test_an_endless_loop_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(Script, "seconds", 0.3)
    check = check_edited(tmp_path, "left -= count;", "input -= count, output -= count;")
    assert check.status is Status.FAILED
    assert "did not finish" in check.detail


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [("s->weight[index]", "s->weight[0]", "weight 1 of"), ("on != 0", "on >= 0", "differs")],
)
def test_an_adaptive_filters_other_functions_are_checked(old, new, said, tmp_path):
    check = check_edited(tmp_path, old, new, adaptive_filter("nlms", ((0.5, 2),)))
    assert check.status is Status.FAILED
    assert said in check.detail


@pytest.mark.parametrize("name", ["dut.c", "dut.h"])
def test_a_missing_file_fails(name, tmp_path):
    write_c(tmp_path, FILTER)
    (tmp_path / name).unlink()
    check = check_c(tmp_path, FILTER, make_cases(FILTER.fixed))
    assert check.status is Status.FAILED
    assert f"{name} cannot be read" in check.detail


def test_a_filter_may_share_its_name_with_a_system_header(tmp_path):
    check = check_edited(tmp_path, "", "", shaped_fir("one_tap", name="stdio"))
    assert check.status is Status.PASSED


@pytest.mark.parametrize("setting", ["no-such-compiler", "gcc --no-such-option", "gcc '"])
def test_a_cc_that_does_not_work_is_reported_and_not_replaced(setting, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", setting)
    check = check_edited(tmp_path, "", "")
    assert check.status is Status.NOT_CHECKED
    assert f"CC={setting}" in check.detail


def test_without_a_compiler_nothing_passes(tmp_path, monkeypatch):
    monkeypatch.delenv("CC")
    monkeypatch.setattr(shutil, "which", lambda name: None)
    monkeypatch.setattr(c_compiler, "zig_compiler", lambda: None)
    check = check_edited(tmp_path, "", "")
    assert check.status is Status.NOT_CHECKED
    assert "tapwright[zig]" in check.detail
    with pytest.raises(MissingToolError):
        CEngine(tmp_path, FILTER)


def test_zig_serves_where_there_is_no_other_compiler(tmp_path, monkeypatch):
    need_module("ziglang")
    monkeypatch.delenv("CC")
    monkeypatch.setattr(shutil, "which", lambda name: None)
    check = check_edited(tmp_path, "", "")
    assert check.status is Status.PASSED
    assert "built by zig cc" in check.detail


def test_the_engine_streams_arrays_of_any_integer_layout(tmp_path):
    codes = [3, -7, 11]
    filter = fir_filter(codes, output="Q2.30")
    write_c(tmp_path, filter)
    engine = CEngine(tmp_path, filter)
    x = np.random.default_rng(0).integers(-100, 100, 400)
    pieces = [x[:0], x[:1], x[1:90].astype(np.int16), x[90:200].astype(">i4")]
    pieces.append(np.repeat(x[200:], 2).astype(np.int16)[::2])
    assert np.concatenate([engine.process(piece) for piece in pieces]).tolist() == fir_sums(
        codes, x
    )
    engine.close()
    with pytest.raises(InputError, match="closed"):
        engine.process(x)


def test_the_engine_freezes_and_reads_an_adaptive_filter(tmp_path):
    filter = adaptive_filter("nlms", ((0.5, 2),))
    write_c(tmp_path, filter)
    engine, reference = CEngine(tmp_path, filter), reference_engine(filter.fixed)
    x, d = np.random.default_rng(0).integers(-9000, 9000, (2, 50))
    for adapt in (True, False):
        engine.adapt = reference.adapt = adapt
        assert engine.process(x, d).tolist() == reference.process(x, d).tolist()
        assert engine.weights.tolist() == reference.weights.tolist() != [0, 0]
    with pytest.raises(InputError, match=r"d: expected a flat array of 50 codes; got .*\(49,\)"):
        engine.process(x, d[1:])


def test_the_engine_refuses_a_header_of_other_types(tmp_path):
    write_c(tmp_path, fir_filter([1, 2], output="Q2.30"))
    with pytest.raises(CheckError, match="dut_output_t_must_match"):
        CEngine(tmp_path, FILTER)
