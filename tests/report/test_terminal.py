"""Numbers are rounded as their intervals allow, and tables change shape before anything is cut."""

import io
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console

from mmassoc.report.blocks import TextTable, Verbatim, estimates
from mmassoc.report.latex import latex_text
from mmassoc.report.terminal import plain_text, show
from mmassoc.results.statistics import Estimate
from tests.report import made


def around(mean, half_width):
    return Estimate(mean, (mean - half_width, mean + half_width))


@pytest.mark.parametrize(
    ("mean", "half_width", "text"),
    [
        (3493.2, 21.4, "3493 ± 21"),
        (0.52531, 0.00048, "0.5253 ± 0.0005"),
        (-2.5e12, 3e10, "-2.500e+12 ± 3.000e+10"),
        (0, 0, "0 ± 0"),
    ],
)
def test_digits_follow_the_interval(mean, half_width, text):
    assert estimates([around(mean, half_width)]) == [text]


def test_a_small_figure_keeps_its_digits_among_large_ones():
    column = [around(17.11, 0.16), around(4000, 30), around(9000, 80)]
    assert estimates(column) == ["17.1 ±  0.2", "4000.0 ± 30.0", "9000.0 ± 80.0"]


@given(st.lists(st.tuples(st.floats(1e-6, 1e8), st.floats(1e-5, 1)), min_size=1), st.booleans())
def test_no_interval_is_rounded_away(figures, percent):
    column = [around(mean, mean * share) for mean, share in figures]
    for estimate, text in zip(column, estimates(column, percent), strict=True):
        mean, half_width = (float(part.rstrip("% ")) for part in text.split("±"))
        true = estimate.affine(100 if percent else 1)
        assert half_width == pytest.approx(true.half_width, rel=1)
        assert half_width > 0
        assert abs(mean - true.mean) <= max(1.01 * true.half_width, true.mean / 1000)


@given(st.integers(10, 120), st.text("ab:=.界", min_size=1, max_size=50))
def test_no_width_cuts_a_name_or_a_number(width, name):
    result = made.tournament(made.policy(name, 3493.2, 21.4), made.policy("load", 4071.3, 20.8))
    table = TextTable(
        "Title", ["policy", "cost", "more"], [[name, "3493 ± 21", "two words"]], words=(2,)
    )
    lines = plain_text([table, f"{name} costs 3493 ± 21."], width).split("\n")
    assert sum(name in line for line in lines) >= 2
    assert sum("3493 ± 21" in line for line in lines) == 2
    # Only a word that cannot fit anywhere may stick out.
    assert max(map(cell_len, lines)) <= max(width, cell_len(name), len("  3493 ± 21"))
    assert str(result).count(name) >= 4


def test_a_table_splits_and_then_becomes_records():
    table = TextTable(
        "T", ["policy", "cost", "delay"], [["mixed:weight=0.1", "3493 ± 21", "88.1 ± 0.2"]]
    )
    assert plain_text([table], 40).split("\n")[3] == "mixed:weight=0.1  3493 ± 21  88.1 ± 0.2"
    assert re.findall("mixed.*", plain_text([table], 30)) == [
        "mixed:weight=0.1  3493 ± 21",
        "mixed:weight=0.1  88.1 ± 0.2",
    ]
    assert plain_text([table], 25).split("\n")[1:] == [
        "policy: mixed:weight=0.1",
        "  cost: 3493 ± 21",
        "  delay: 88.1 ± 0.2",
    ]


@pytest.mark.parametrize(("columns", "lines"), [(None, 1), ("60", 3)])
def test_a_pipe_has_no_width_unless_it_is_given_one(monkeypatch, columns, lines):
    monkeypatch.delenv("COLUMNS", raising=False)
    if columns:
        monkeypatch.setenv("COLUMNS", columns)
    stream = io.StringIO()
    table = TextTable("T", ["name", "about"], [["x", " ".join(["word"] * 30)]], words=(1,))
    show([table, Verbatim("copy " * 30)], Console(file=stream))
    printed = stream.getvalue().split("\n")
    assert sum("word" in line for line in printed) == lines
    assert sum("copy" in line for line in printed) == 1


def test_latex_keeps_the_hyphens_of_a_flag_apart():
    assert r"-{}-vary \ddag{}" in latex_text(["--vary ‡"])
