import pytest

from support.c_code import run_tool
from support.icarus import assert_icarus_passes, assert_lint_clean, run_icarus, write_bench
from support.plain_verilog import CASES, FAULTS, FILTER, plain_hardware
from support.tools import need_verilator


def failure(folder):
    result = run_icarus(folder, "dut_tb.v", "dut.v")
    verdicts = [line for line in result.stdout.splitlines() if line.startswith(("PASS", "FAIL"))]
    assert result.returncode == 1
    assert len(verdicts) == 1 and verdicts[0].startswith("FAIL: ")
    return verdicts[0]


def test_a_right_module_passes(tmp_path):
    assert_icarus_passes(FILTER, plain_hardware(), CASES, tmp_path)


def test_verilator_takes_the_module_before_its_bench(tmp_path):
    write_bench(FILTER, plain_hardware(), CASES, tmp_path)
    run_tool([need_verilator(), "--lint-only", "--timing", "dut.v", "dut_tb.v"], tmp_path)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_fails_and_names_the_stimulus(fault, tmp_path):
    write_bench(FILTER, plain_hardware(*FAULTS[fault]), CASES, tmp_path)
    verdict = failure(tmp_path)
    assert any(f'"{case.name}"' in verdict for case in CASES)


@pytest.mark.parametrize(("reset", "symptom"), [("x1 <= 0;", "xx"), ("shown <= 0;", "is unknown")])
def test_an_unknown_value_fails(reset, symptom, tmp_path):
    write_bench(FILTER, plain_hardware((reset, "")), CASES, tmp_path)
    assert symptom in failure(tmp_path)


def test_a_missing_vector_file_fails(tmp_path):
    write_bench(FILTER, plain_hardware(), CASES, tmp_path)
    (tmp_path / "dut_input.hex").unlink()
    assert "dut_input.hex is missing" in failure(tmp_path)


def test_a_short_vector_file_fails(tmp_path):
    write_bench(FILTER, plain_hardware(), CASES, tmp_path)
    path = tmp_path / "dut_output.hex"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    assert "dut_output.hex is missing or short" in failure(tmp_path)


def test_lint_objects_to_unused_bits(tmp_path):
    write_bench(FILTER, plain_hardware(), CASES, tmp_path)
    with pytest.raises(AssertionError, match="UNUSEDSIGNAL"):
        assert_lint_clean(tmp_path / "dut.v")
