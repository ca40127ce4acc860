"""The page's markup. test_browser.py uses it as a reader does."""

import re
from pathlib import Path

import pytest

import mmassoc
from mmassoc.report.page import page
from tests.report.made import deployment, policy, sweep, tournament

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
