import runpy
import sys

import pytest

from support.tools import ROOT


def test_the_example_prints_and_draws_the_table(tmp_path, monkeypatch, capsys):
    figure = tmp_path / "table.png"
    monkeypatch.setattr(sys, "argv", ["example", "--samples", "2000", "-o", str(figure)])
    runpy.run_path(str(ROOT / "examples" / "adaptation_table.py"), run_name="__main__")
    theta, *ratios = map(float, capsys.readouterr().out.splitlines()[-1].strip("|").split("|"))
    assert theta == 0.95
    assert ratios == pytest.approx([1.03, 1.07, 1.14, 1.22, 1.32], rel=0.05)
    assert figure.read_bytes().startswith(b"\x89PNG")
