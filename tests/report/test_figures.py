"""Figures as objects and as files."""

import base64
import io
import os
import re
import subprocess
import sys
import time
import zlib
from pathlib import Path

import matplotlib
import pytest
from fontTools.ttLib import TTFont
from matplotlib.figure import Figure
from PIL import Image

import mmassoc
from mmassoc.execution.helpers import Helpers
from mmassoc.machine import limited_to
from mmassoc.report import figures
from mmassoc.report.charts.style import RC_PARAMS
from mmassoc.report.figures import pictures
from tests.report.made import measured_town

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
    counts = []

    def all_elsewhere(helpers, work, charts):
        counts.append(helpers.count)
        return list((helpers._pool.map if helpers.count else map)(work, charts[:2]))

    monkeypatch.setattr(Helpers, "map", all_elsewhere)
    monkeypatch.setitem(figures.MOST_HELPERS, "tournament", 3)
    monkeypatch.setitem(RC_PARAMS, "savefig.dpi", 200)  # as the other process has it
    with limited_to(1):
        here = pictures(measured_town(3))
    with limited_to(2):
        assert pictures(measured_town(3)) == here
    assert counts == [0, 1]


@pytest.mark.parametrize("helper_dies", [False, True])
def test_work_is_shared_with_a_helper_and_taken_back_if_it_dies(tmp_path, helper_dies):
    parent, sign = os.getpid(), tmp_path / "helped"

    def work(item):
        if os.getpid() != parent:
            sign.touch()
            if helper_dies:
                os._exit(1)
        elif not sign.exists():
            time.sleep(0.1)
        return item, os.getpid()

    with Helpers(1, "os") as helpers:
        items, workers = zip(*helpers.map(work, range(600)), strict=True)
    assert items == tuple(range(600))
    assert sign.exists()
    assert len(set(workers)) == (1 if helper_dies else 2)
