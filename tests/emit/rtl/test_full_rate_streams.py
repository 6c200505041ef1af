"""Rate changes, channels and reloads in `shift-add` and `systolic`, and channels in ladders."""

import random
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import firwin

from support.filters import fir_filter, laguerre_filter
from support.ghdl import assert_ghdl_passes
from support.icarus import assert_icarus_passes, assert_lint_clean, run_icarus
from support.oracle import cast
from tapwright.base.errors import InputError
from tapwright.base.formats import Rounding
from tapwright.bounds.faithful import make_faithful
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import Status
from tapwright.model.rate import Rate
from tapwright.model.spec import Architecture, Reload, VerilogOptions
from tapwright.verify.hdl.check import check_hdl
from tapwright.verify.stimuli.cases import make_cases

RATES = [(1, 1), (1, 2), (2, 1), (1, 5), (3, 1), (2, 3), (3, 2), (2, 7), (7, 3), (4, 6), (2, 2),
         (13, 11), (1, 24), (11, 17)]  # fmt: skip


def streaming(codes, architecture, rate=Rate(), reloadable=Reload.NONE, **options):
    verilog = VerilogOptions(architecture=Architecture(architecture))
    filter = fir_filter(codes, verilog=verilog, **options)
    fixed = replace(filter.fixed, rate=rate, reloadable=reloadable)
    return replace(filter, fixed=fixed, design=fixed.realized)


def random_fir(seed, architecture, reloads=False):
    rng = random.Random(f"{seed} {architecture} {reloads}")
    up, down = RATES[seed % len(RATES)]
    count = rng.randint(1, 4 * max(up, down) + 6)
    codes = [rng.choice([0, 1, 1, 1]) * rng.randint(-128, 127) for _ in range(count)]
    codes[rng.randrange(count)] = 77
    if sign := rng.choice([0, 1, 1, -1]):
        codes = [(a + sign * b) // 2 for a, b in zip(codes, reversed(codes), strict=True)]
        codes[(count + 1) // 2 :] = [sign * code for code in reversed(codes[: count // 2])]
    reloadable = Reload.SYMMETRIC if sign and any(codes) else Reload.ANY
    return streaming(
        [min(code, 127) for code in codes],
        architecture,
        Rate(up, down, rng.randrange(down)),
        reloadable if reloads else Reload.NONE,
        channels=rng.choice([1, 1, 2, 3, 9]),
        input=rng.choice(["Q1.7", "UQ5.0", "Q1.11"]),
        coefficients="Q1.7",
        output=rng.choice(["Q1.7", "Q12.18", "Q9.2"]),
        rounding=rng.choice(list(Rounding)),
    )


def by_definition(filter, case):
    """Stuff the zeros, convolve with the set of taps in force, and keep some."""
    fixed, frames = filter.fixed, case.x.reshape(-1, filter.channels).tolist()
    up, down, phase = fixed.rate.up, fixed.rate.down, fixed.rate.phase
    sets, y = {0: fixed.codes, **case.reloads}, []
    for position in range(phase, len(frames) * up, down):
        codes = list(sets[max(start for start in sets if start <= position // up)])
        if sign := fixed.mirror_sign:
            for tap in range((len(codes) + (sign < 0)) // 2):
                codes[-1 - tap] = sign * codes[tap] * (2 * tap + 1 != len(codes))
        for channel in range(filter.channels):
            taps = range(position % up, min(position + 1, len(codes)), up)
            total = sum(codes[i] * frames[(position - i) // up][channel] for i in taps)
            y.append(cast(total / Fraction(2) ** fixed.shift, fixed))
    return y


def check(filter, folder, *, thorough=False):
    """The benches pause both sides and reset in mid-stream. `check_hdl` holds the timing."""
    hardware, cases = emit_hardware(filter), make_cases(filter.fixed, filter.channels)
    cases = cases[:2] + [case for case in cases[2:] if case.reloads]
    if filter.fixed.is_recursive or filter.channels > 9:
        head = 12 * filter.channels
        cases = [replace(case, x=case.x[:head], y=case.y[:head]) for case in cases]
    if filter.kind != "laguerre" and not filter.fixed.is_faithful:
        for case in cases:
            assert case.y.tolist() == by_definition(filter, case)
    assert_icarus_passes(filter, hardware, cases, folder)
    assert_lint_clean(folder / "dut.v")
    if thorough:
        timing = {"cycles_per_sample": hardware.cycles_per_sample, "latency": hardware.latency}
        result = check_hdl(folder, filter, cases[:1], **timing)
        assert result.status is Status.PASSED, result.detail
        assert_ghdl_passes(filter, folder, [case for case in cases if case.reloads] or cases[:1])
    return hardware


@pytest.mark.parametrize("seed", range(len(RATES)))
@pytest.mark.parametrize(
    ("architecture", "reloads"), [("shift-add", False), ("systolic", False), ("systolic", True)]
)
def test_random_fir(seed, architecture, reloads, tmp_path):
    filter = random_fir(seed, architecture, reloads)
    hardware = check(filter, tmp_path, thorough=seed in (1, 11))
    assert hardware.cycles_per_sample == -(-filter.rate.up // filter.rate.down)


@pytest.mark.parametrize("architecture", ["shift-add", "systolic"])
def test_64_channels_keep_their_states_in_ram(architecture, tmp_path):
    filter = streaming([900, -7000, 20000, -7000, 900], architecture, channels=64)
    text = check(filter, tmp_path).text
    assert len(re.findall(r"reg .* line_\w+ \[0:6\d\]", text)) >= 4
    assert text.count("<=") < 100


@pytest.mark.parametrize("architecture", ["shift-add", "systolic"])
@pytest.mark.parametrize(("up", "down", "channels"), [(2, 1, 2), (8, 1, 3), (3, 2, 5), (7, 3, 1)])
def test_an_evenly_paced_source_never_waits(architecture, up, down, channels, tmp_path):
    hardware = emit_hardware(
        streaming(range(1, 9), architecture, Rate(up, down), channels=channels)
    )
    (tmp_path / "dut.v").write_text(hardware.text)
    (tmp_path / "paced.v").write_text(f"""
    module paced;
        reg clk = 0;
        integer clock = 0, taken = 0;
        wire ready;
        wire valid = clock % {hardware.cycles_per_sample} == 1;
        dut filter (
            .clk(clk), .rst(clock == 0), .s_axis_tdata(16'd1), .s_axis_tvalid(valid),
            .s_axis_tready(ready), .m_axis_tready(1'b1)
        );
        always #1 clk = !clk;
        always @(posedge clk) begin
            clock <= clock + 1;
            if (valid && ready) taken <= taken + 1;
            if (clock == {100 * hardware.cycles_per_sample}) begin
                $display("%0d", taken);
                $finish;
            end
        end
    endmodule
    """)
    assert run_icarus(tmp_path, "paced.v", "dut.v").stdout.split()[0] == "100"


def test_faithful_channels(tmp_path):
    filter = streaming([523, -1335, 2973, -5272], "shift-add", channels=8)
    check(replace(filter, fixed=make_faithful(filter.fixed)), tmp_path)


@pytest.mark.parametrize("architecture", ["shift-add", "serial"])
@pytest.mark.parametrize(("pole", "channels"), [(27, 2), (-19, 3), (0, 9), (13, 64)])
def test_ladder_channels(architecture, pole, channels, tmp_path):
    verilog = VerilogOptions(architecture=Architecture(architecture), multipliers=1 + channels % 2)
    filter = laguerre_filter(pole, 5, [9000, -77, 4001], channels=channels, verilog=verilog)
    check(filter, tmp_path, thorough=channels == 3)


@pytest.mark.parametrize(("clocks", "multipliers"), [(4, 6), (7, 3), (8, 2), (13, 2), (14, 1)])
def test_a_serial_ladder_takes_the_fewest_multipliers_that_keep_up(clocks, multipliers):
    verilog = VerilogOptions(architecture=Architecture.SERIAL, clocks_per_sample=clocks)
    hardware = emit_hardware(laguerre_filter(27, 5, range(100, 106), verilog=verilog))
    assert hardware.cycles_per_sample <= clocks
    assert count_multipliers(hardware) == multipliers


def count_multipliers(hardware):
    return re.sub(r"//.*", "", hardware.text).count(" * ")


LOW_PASS = np.round(firwin(64, 0.11) * 2**15).astype(int).tolist()
HALF_BAND = np.round(firwin(47, 0.5) * 2**15).astype(int).tolist()


@pytest.mark.parametrize(
    ("codes", "rate", "multipliers"),
    [
        (range(1, 65), Rate(down=4), 16),
        (range(1, 65), Rate(up=4), 16),
        (range(1, 65), Rate(up=4, down=3), 16),
        (LOW_PASS, Rate(down=4, phase=3), 8),
        (HALF_BAND, Rate(down=2), 7),  # 12 pairs and the centre, in two clocks
        (HALF_BAND, Rate(up=2), 12),
    ],
)
def test_systolic_multipliers_fall_with_the_factor(codes, rate, multipliers):
    assert count_multipliers(emit_hardware(streaming(codes, "systolic", rate))) == multipliers


def test_shift_add_refuses_to_reload():
    with pytest.raises(InputError, match=r'fixed\.reloadable.*"systolic" or "serial"'):
        emit_hardware(streaming([3, 5], "shift-add", reloadable=Reload.ANY))
