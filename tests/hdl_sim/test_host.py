import pytest

import tapwright
from support.tools import need_tool
from tapwright_sim.host import command_of, runtime_flags

HALF = {"name": "half", "filter": {"kind": "coefficients", "values": [0.5]}}


@pytest.mark.parametrize("setting", ["{} -fvisibility=hidden", '"{}" -O1', "{}"])
def test_a_compiler_may_have_a_space_in_its_path_and_hide_its_symbols(
    setting, tmp_path, monkeypatch
):
    (tmp_path / "Program Files").mkdir()
    (compiler := tmp_path / "Program Files" / "my cc").write_text(
        f'#!/bin/sh\nexec {need_tool("cc")} "$@"\n'
    )
    compiler.chmod(0o755)
    monkeypatch.setenv("CC", setting.format(compiler))
    with tapwright.Stream(HALF, "c") as stream:
        assert stream.process([0.5]).tolist() == [0.25]


def test_a_windows_path_keeps_its_backslashes_and_loses_its_quotes():
    setting = r'"C:\Program Files\mingw64\bin\g++.exe" -IC:\include'
    expected = (r"C:\Program Files\mingw64\bin\g++.exe", r"-IC:\include")
    assert command_of(setting, windows=True) == expected


def test_only_mingw_is_told_to_link_its_runtime():
    assert runtime_flags(("g++",), windows=True) == ["-static"]
    assert runtime_flags(("python", "-m", "ziglang", "c++"), windows=True) == []
    assert runtime_flags(("g++",), windows=False) == []
