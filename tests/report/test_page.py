"""The page's markup. test_browser.py uses it as a reader does."""

import base64
import hashlib
import json
import re
from pathlib import Path

import pytest

import mmassoc
from mmassoc.report.page import page
from tests.report.made import deployment, measured_town, policy, sweep, tournament

SAVED = Path(__file__).parents[1] / "formats"
TOWN = deployment()


def title_of(result):
    [title] = set(re.findall(r"<(?:title|h1)>(.*?)</", page(result, [])))
    return title


@pytest.mark.parametrize("kind", ["tournament", "sweep", "tune", "capacity", "index", "bound"])
def test_a_title_names_the_scenario(kind):
    file = SAVED / "2" / f"{kind}.json"
    name = re.search(r'"scenario": \{.*?"name": "(.*?)"', file.read_text("utf-8"), re.DOTALL)[1]
    assert f": {name}" in title_of(mmassoc.load_result(file))


def test_a_sweeps_title_names_all_its_scenarios():
    points = {"a": tournament(policy("a", 1)), "b": tournament(policy("a", 1, on=TOWN), on=TOWN)}
    assert title_of(sweep("scenario", points)) == "Sweep: fig2a and town"


def test_the_only_script_that_may_run_is_the_pages_own_and_names_cannot_end_it():
    name = "</script><script>alert(1)//<!--"
    html = page(measured_town(3, first_name=name), [])
    data, script = re.findall(r"<script[^>]*>(.*?)</script>", html, re.DOTALL)
    assert "<" not in data
    assert json.loads(data)["names"][0][1][0] == name
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    rules = re.search(r'Content-Security-Policy" content="(.*?)"', html)[1].split("; ")
    assert {"default-src 'none'", f"script-src 'sha256-{digest}'"} <= set(rules)


def test_without_its_script_the_page_shows_the_busiest_stations_first():
    html = page(measured_town(3), [])
    table = html[html.index("<h2>Stations") : html.index("<details")]
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in table.split("<tr>")[2:]]
    assert [row[0] for row in rows] == ["site 2", "site 1", "site 0"]
    # 1,600 mini-slots of 0.125 ms, and 2 packets in a slot at 96 Mbit/s each.
    assert rows[0] == ["site 2", "66.7%", "200", "0.00%", "66.7%", "1,000", "192"]
