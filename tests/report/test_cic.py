import json

import numpy as np
import pytest

import tapwright
from support.cic import cic_spec


@pytest.mark.parametrize(("way", "sample_rate"), [("down", 8000 * 512), ("up", 8000)])
def test_the_report_has_the_droop_and_what_folds(way, sample_rate):
    """Hogenauer's tables give 0.90 and 68.5 dB for four stages and an eighth of the slow rate."""
    spec = cic_spec(4, {way: 512}, passbands=[[0, 1000]], sample_rate=sample_rate)
    report = tapwright.analyze(spec, np.sin(np.arange(2000)) / 2)
    figures = report.figures
    assert figures["droop"]["droop_db"] == pytest.approx(0.90, abs=0.006)
    assert figures["folding"]["level_db"] == pytest.approx(-68.5, abs=0.06)
    assert figures["folding"]["other_frequency"] * 8000 * 512 == pytest.approx(7000)
    budget = {row["key"]: row for row in figures["budget"]["sources"]}
    for key in ("signal", "output"):
        assert budget[key]["measured"] == pytest.approx(budget[key]["predicted"], rel=0.1)
    assert len(json.dumps(figures)) < 200_000
    assert "The gain droops by" in report.html()
