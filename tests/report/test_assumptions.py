"""Every result of a deployment says what its stations are taken to do."""

from functools import partial

import pytest

import mmassoc
from mmassoc.report.page import page
from tests.report.made import words

TOWN = {
    "seconds": 0.2,
    "buffer": 200,
    "layout": {"sites": 2, "spacing_m": 60},
    "users": {"count": 10},
    "arrivals": {"mbps": 500},
}
QUICK = {"policies": "snr", "replications": 2, "jobs": 1}
VERBS = [
    partial(mmassoc.tournament, **QUICK),
    partial(mmassoc.tournament, drops=2, **QUICK),
    partial(mmassoc.sweep, vary={"mbps": [400]}, **QUICK),
    partial(mmassoc.capacity, targets={"delay_ms": 20}, **QUICK),
    partial(mmassoc.tune, policy="mixed", candidates=8, **QUICK),
    partial(mmassoc.export, policy="snr"),
    partial(mmassoc.describe),
    partial(mmassoc.index),
]
LEFT_OUT = "Real stations share their time"


@pytest.mark.parametrize("verb", VERBS, ids=lambda verb: verb.func.__name__)
def test_the_terminal_and_the_page_state_service_interference_and_reports(verb):
    flows = verb(TOWN, settings={"service": "shared", "isolation_db": 15, "report_ms": 10})
    for text in (words(flows), page(flows, [])):
        assert "shared time; interference: 15 dB of isolation; reports: every 10 ms" in text
        assert LEFT_OUT not in text
    slots = words(verb(TOWN))
    assert f"one file after another; interference: none; reports: live {LEFT_OUT}" in slots


def test_a_sweep_says_which_of_them_it_varies():
    swept = words(mmassoc.sweep(TOWN, {"report_ms": [0, 10]}, **QUICK))
    assert "interference: none; reports: as varied" in swept


def test_the_papers_networks_need_no_such_line():
    assert "Service" not in words(mmassoc.describe("fig2a"))
