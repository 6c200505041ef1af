import re

import pytest

import tapwright
from support.adaptive import adaptive_filter
from support.filters import fir_filter
from support.icarus import write_bench
from support.stream_verilog import stream_filter, stream_hardware
from tapwright.model.check import Status
from tapwright.model.rate import Rate
from tapwright.model.spec import Language
from tapwright.store.manifest import Stored, load_stored
from tapwright.verify.hdl.vectors import check_bench, has_bench
from tapwright.verify.stimuli.cases import make_cases


@pytest.fixture
def stored(tmp_path):
    """A rate change with channels, side signals and reloads."""
    filter, hardware = stream_filter(Rate(3, 2)), stream_hardware(Rate(3, 2))
    write_bench(filter, hardware, make_cases(filter.fixed, filter.channels), tmp_path)
    return Stored(filter, tmp_path, hardware.latency, hardware.cycles_per_sample)


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), count=1, flags=re.MULTILINE)
    assert count
    path.write_text(text)


def test_the_files_pass_as_written_and_with_other_line_ends(stored):
    assert check_bench(stored).status is Status.PASSED
    for path in stored.folder.iterdir():
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert check_bench(stored).detail.endswith("the bench is as it was generated")


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "message"),
    [
        ("dut_output.hex", r"^\w{4}$", "1234", "dut_output.hex, line 3: expected"),
        ("dut_output.hex", r"^\w{4}\n\Z", "", "got the end"),
        ("dut_input.hex", r"^\w\w$", "5a", "dut_output.hex, line 3"),
        ("dut_input.hex", r"^\w\w$", "what", 'line 3: expected a hexadecimal word; got "what"'),
        ("dut_input.hex", r"^\w\w\n", "", 'length of stimulus "full-scale noise"'),
        ("dut_input.hex", r"(?s).*", "", "holds no stimulus"),
        ("dut_m_axis_tlast.hex", r"^1$", "0", "dut_m_axis_tlast.hex, line"),
        ("dut_reload.hex", r"^f8$", "07", "dut_output.hex, line"),
        ("dut_reload.hex", r"^f8\n", "", 'length of stimulus "reloads"'),
        ("dut_tb.v", r"!== output_words", "=== output_words", "dut_tb.v, line"),
        ("dut_tb.v", r"^ *run\(.*\n", "", 'expected "run("full-scale noise"'),
        ("dut_tb.v", r"(?s).*", "", "dut_tb.v, line 1"),
    ],
)
def test_an_edit_fails(stored, name, pattern, replacement, message):
    edit(stored.folder / name, pattern, replacement)
    result = check_bench(stored)
    assert result.status is Status.FAILED and message in result.detail


def test_vectors_are_needed_only_beside_a_bench(stored):
    (stored.folder / "dut_output.hex").unlink()
    assert "dut_output.hex cannot be read" in check_bench(stored).detail
    (stored.folder / "dut_tb.v").unlink()
    assert not has_bench(stored)


def test_another_release_may_have_other_stimuli_and_another_bench(stored):
    cases = make_cases(stored.filter.fixed, stored.filter.channels)[2:]
    write_bench(stored.filter, stream_hardware(Rate(3, 2)), cases, stored.folder)
    edit(stored.folder / "dut_tb.v", r"(?s)Tapwright .*", "Tapwright.")
    result = check_bench(stored)
    assert result.status is Status.PASSED and "dut_tb.v is another release's" in result.detail


@pytest.mark.parametrize(
    ("filter", "name", "pattern"),
    [
        (adaptive_filter("nlms", ((0.5, 2),)), "dut_weights.hex", r"^\w{6}$"),
        (
            fir_filter([3, 5], languages=(Language.VHDL,)),
            "dut_tb.vhd",
            r"(?<=LATENCY : natural := )\d+",
        ),
    ],
)
def test_a_build_passes_until_it_is_edited(filter, name, pattern, tmp_path):
    tapwright.build(filter, tmp_path, verify=False)
    assert check_bench(load_stored(tmp_path)).status is Status.PASSED
    edit(tmp_path / name, pattern, "123456")
    assert check_bench(load_stored(tmp_path)).detail.startswith(f"{name}, line")
