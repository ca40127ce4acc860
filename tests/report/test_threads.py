"""Calls that overlap in several threads leave the process's settings as they found them."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

import mmassoc
from mmassoc import MmassocWarning
from mmassoc.errors import warn
from mmassoc.experiments import describe
from mmassoc.report import figures, rendering


def overlap(monkeypatch, module, step, call):
    """Make two calls, of which the first to reach `step` is the first to end."""
    first_is_in, second_is_in, first_is_out = (threading.Event() for _ in range(3))
    original = getattr(module, step)

    def paused(*arguments, **keywords):
        if first_is_in.is_set():
            second_is_in.set()
            assert first_is_out.wait(30)
        else:
            first_is_in.set()
            second_is_in.wait(0.3)  # in vain, if the calls take turns
        return original(*arguments, **keywords)

    monkeypatch.setattr(module, step, paused)
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(call)
        assert first_is_in.wait(30)
        second = pool.submit(call)
        first.add_done_callback(lambda _: first_is_out.set())
        return first.result(), second.result()


def in_another_thread(action):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(action).result()


def test_overlapping_figures_are_alike_and_keep_the_callers_settings(monkeypatch):
    result = mmassoc.index("fig2a")
    with matplotlib.rc_context({"font.size": 31, "axes.facecolor": "red"}):
        before = dict(dict.items(matplotlib.rcParams)), list(warnings.filters)
        first, second = overlap(monkeypatch, rendering, "_png", lambda: figures.pictures(result))
        assert (dict(dict.items(matplotlib.rcParams)), warnings.filters) == before
    assert first == second != []


def test_a_setting_that_is_changed_during_the_drawing_stays(monkeypatch):
    changes = {"font.size": 31, "axes.facecolor": "red"}

    def charts_of(result):
        in_another_thread(lambda: matplotlib.rcParams.update(changes))
        return []

    monkeypatch.setattr(rendering, "charts_of", charts_of)
    with matplotlib.rc_context():
        figures.pictures(mmassoc.index("fig2a"))
        assert {key: matplotlib.rcParams[key] for key in changes} == changes


def test_overlapping_descriptions_keep_their_own_warnings(monkeypatch):
    monkeypatch.setattr(describe, "warn_of_pitfalls", lambda _: warn(str(threading.get_ident())))

    def call():
        return mmassoc.describe("fig2a").to_dict()["warnings"] == [str(threading.get_ident())]

    with pytest.warns(MmassocWarning):  # noqa: PT031
        before = list(warnings.filters), warnings.showwarning
        assert overlap(monkeypatch, describe, "load_scenario", call) == (True, True)
        assert (warnings.filters, warnings.showwarning) == before


def test_another_threads_warnings_meet_the_callers_filters(monkeypatch):
    def charts_of(result):
        warnings.warn("of matplotlib's", stacklevel=1)
        in_another_thread(lambda: warn("shown"))
        in_another_thread(lambda: warn("ignored"))
        return []

    monkeypatch.setattr(rendering, "charts_of", charts_of)
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "ignored")
        figures.pictures(mmassoc.index("fig2a"))
    assert [str(warning.message) for warning in shown] == ["shown"]
