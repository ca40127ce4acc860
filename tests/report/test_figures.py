"""Figures as objects and as files."""

import base64
import io
import re
import subprocess
import sys
import zlib
from pathlib import Path

import matplotlib
import pytest
from fontTools.ttLib import TTFont
from matplotlib.figure import Figure
from PIL import Image

import mmassoc
from mmassoc.machine import limited_to
from mmassoc.report import figures
from mmassoc.report.charts.basemap import Basemap
from mmassoc.report.charts.style import RC_PARAMS
from mmassoc.report.figures import drawing_helpers, pictures
from tests.report.made import deployment

SAVED = Path(__file__).parents[1] / "formats"
IN_A_NOTEBOOK = """
import sys
import mmassoc
from IPython.core.formatters import DisplayFormatter

figures = mmassoc.index("fig2a").figures()
show = DisplayFormatter().format
print(show(figures)[0]["text/html"], file=sys.stderr)
sys.stdout.buffer.write(show(figures["index"])[0]["image/png"])
assert "matplotlib.pyplot" not in sys.modules
"""


def test_figures_have_the_names_of_their_files_and_leave_the_settings_alone():
    result = mmassoc.load_result(SAVED / "1" / "tournament.json")
    with matplotlib.rc_context({"font.size": 31, "axes.facecolor": "red"}):
        before = dict(dict.items(matplotlib.rcParams))
        drawn = result.figures()
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert list(drawn) == ["cost", "station-share", "running-cost"]
    assert all(isinstance(figure, Figure) for figure in drawn.values())
    assert drawn["cost"].axes[0].get_facecolor() == (1, 1, 1, 1)
    assert mmassoc.bound("fig2a").figures() == {}


def test_a_notebook_shows_figures_without_pyplot():
    shown = subprocess.run([sys.executable, "-c", IN_A_NOTEBOOK], capture_output=True, check=True)
    [embedded] = re.findall(rb'base64,([^"]+)', shown.stderr)
    for png in [shown.stdout, base64.b64decode(embedded)]:
        assert Image.open(io.BytesIO(png)).size == (1120, 660)


@pytest.mark.parametrize("name", ["bs1", "Zürich Δέλτα"])
def test_a_pdf_embeds_truetype_glyphs_for_its_names(name):
    [picture] = pictures(mmassoc.index(settings={"stations": [{"name": name, "rate": 0.9}]}))
    assert b"/Type3" not in picture.pdf
    streams = re.findall(rb"/Length1 .*?stream\n(.*?)\nendstream", picture.pdf, re.DOTALL)
    fonts = [TTFont(io.BytesIO(zlib.decompress(stream))) for stream in streams]
    assert {chr(code) for font in fonts for code in font.getBestCmap()} >= set(name)


def test_another_process_draws_the_same_bytes_and_one_job_starts_none(monkeypatch):
    monkeypatch.setitem(figures.MOST_HELPERS, "index", 3)
    monkeypatch.setitem(RC_PARAMS, "savefig.dpi", 200)  # as the other process has it
    result = mmassoc.index("fig2a")
    with limited_to(1), drawing_helpers("index") as helpers:
        assert helpers.count == 0
        here = pictures(result)
    monkeypatch.setattr("mmassoc.execution.helpers._claim", lambda folder, step: False)
    monkeypatch.setattr("mmassoc.report.rendering.rendering_steps", lambda result: [None])
    with drawing_helpers("index", jobs=2):
        assert pictures(result) == here


def test_a_map_has_a_white_margin_and_each_spot_in_its_colour(monkeypatch):
    monkeypatch.setitem(RC_PARAMS, "savefig.dpi", 100)
    town = deployment(sites=1, spots=12)
    [picture, *_] = pictures(mmassoc.describe(town))
    pixels = Image.open(io.BytesIO(picture.png)).convert("RGB")
    assert pixels.getpixel((0, 0)) == (255, 255, 255)
    for place in Basemap(town.site_map).in_picture(town.site_map.spots):
        colour = pixels.getpixel([round(share * pixels.width / 100) for share in place])
        assert max(colour) - min(colour) > 20  # the basemap is grey
