"""Draws the README's plot: error against coefficient bits, from the analysis of velocity.toml.

python docs/images/sweep.py
"""

from pathlib import Path

from tapwright import analyze
from tapwright.report.charts import chart_figure, house_style, save_figure

report = analyze(Path(__file__).parents[2] / "examples" / "velocity.toml")
(chart,) = next(each for each in report.sections if each.key == "coefficient_sweep").parts
with house_style():
    save_figure(chart_figure(chart), Path(__file__).with_suffix(".png"))
