import csv
import io
import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest
from matplotlib.text import Text

import mmassoc
from mmassoc.report.charts import charts_of
from mmassoc.report.charts import stations as station_charts
from mmassoc.report.figures import Picture
from mmassoc.report.latex import latex_text
from mmassoc.report.page import page
from mmassoc.report.sheets import stations, tournament
from mmassoc.version import FORMAT
from tests.networks import QUICK
from tests.report import made

NAMES = ["<script>alert(1)</script>", "=1+1", "[bold]x[/red]", r"$\broken{$", "_a&b%", "\x1b[2J"]
HOSTILE = {"stations": [{"name": name, "rate": 0.5} for name in NAMES], "name": "<b>$x_$"}
RELEASED = Path(__file__).parents[1] / "formats"


class Odd(mmassoc.IndexPolicy):
    name = "=<i>[red]$^$"

    def scores(self, network, station, queue):
        return queue


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.add(data)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    return mmassoc.tournament(
        "fig2a", [Odd, "load"], settings=HOSTILE, output=folder, **QUICK
    ), folder


def test_the_page_is_self_contained_and_names_stay_text(hostile):
    result, folder = hostile
    parsed = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert parsed.texts >= {
        *NAMES[:-1],
        r"\x1b[2J",
        Odd.name,
        "Share of admitted users per station",
    }
    assert parsed.tags.isdisjoint({"b", "i", "link"})
    assert [link[:15] for link in parsed.links] == ["data:image/png;"] * 5
    assert Odd.name in Page(result._repr_html_()).texts


def test_names_stay_text_in_terminals_spreadsheets_figures_and_latex(hostile):
    result, folder = hostile
    assert Odd.name in str(result)
    printed = str(mmassoc.index(settings=HOSTILE))
    assert "[bold]x[/red]" in printed
    assert "\x1b" not in printed

    rows = csv.DictReader(io.StringIO((folder / "result.csv").read_text(encoding="utf-8")))
    assert {row["policy"] for row in rows} == {f"'{Odd.name}", "load"}

    drawn = {text.get_text() for text in next(station_charts.charts(result)).figure.findobj(Text)}
    assert drawn >= {r"\$\broken{\$", "_a&b%", r"=<i>[red]\$^\$"}

    latex = latex_text([*tournament.summary(result), *stations.tables(result)])
    assert r"\$\textbackslash{}broken\{\$ &" in latex
    assert r"\_a\&b\% &" in latex


def test_redrawing_gives_the_same_files(hostile, tmp_path):
    result, folder = hostile
    shutil.copy(folder / "result.json", tmp_path)
    assert mmassoc.redraw(tmp_path) == result
    redrawn = [path.relative_to(tmp_path) for path in tmp_path.rglob("[!.]*.*")]
    assert len(redrawn) == 4 + 2 * 5
    assert all((tmp_path / path).read_bytes() == (folder / path).read_bytes() for path in redrawn)


@pytest.mark.filterwarnings("ignore::mmassoc.MmassocWarning")
@pytest.mark.parametrize(
    ("experiment", "figures"),
    [
        (lambda **to: mmassoc.tournament(settings={"probability": 0}, replications=1, **to), 3),
        (
            lambda **to: mmassoc.tournament(
                settings={"stations": [{"rate": 1}] * 40}, **QUICK, **to
            ),
            5,
        ),
        (
            lambda **to: mmassoc.sweep(
                "hall", {"overflow": "block,truncate", "probability": [0]}, **QUICK, **to
            ),
            7,
        ),
        (lambda **to: mmassoc.index(settings={"rate": 0.01, "buffer": 3000}, **to), 1),
        (lambda **to: mmassoc.index(settings={"probability": 0}, **to), 1),
    ],
    ids=["nobody", "many stations", "words on the axis", "overflowing index", "zero index"],
)
def test_awkward_results_save_draw_and_load(folder, experiment, figures):
    result = experiment(output=folder)
    assert mmassoc.load_result(folder).to_dict() == result.to_dict()
    assert str(mmassoc.load_result(folder)) == str(result)
    assert (
        len(list(folder.glob("figures/*.png")))
        == len(list(folder.glob("figures/*.pdf")))
        == figures
    )


def test_a_page_opens_with_the_verdict_then_the_map_and_folds_the_rest():
    town = made.deployment()
    result = made.tournament(made.policy("a", 5, 1, on=town), on=town)
    drawn = [Picture(c.name, c.name, b"", b"", c.main, c.section, False) for c in charts_of(result)]
    html = page(result, drawn)
    parts = [
        "Under a the",
        'alt="map"',
        'alt="delay_ms"',
        "<table",
        "<h2>Stations",
        "<details",
        'alt="running-cost"',
    ]
    assert sorted(parts, key=html.index) == parts
    assert html[: html.index("<details")].count("<table") == 2


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/*.json")), ids=lambda path: path.stem)
def test_files_of_every_released_format_still_draw(path):
    result = mmassoc.load_result(path)
    assert "<table" in page(result, [])
    names = {chart.name for chart in charts_of(result)}
    assert bool(names) == (result.kind not in ("bound", "export"))
    assert path.parent.name != "1" or "delay-cdf" not in names


@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("*/*.json")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_files_of_every_released_format_open_whole(path):
    def rounded(text):
        return json.loads(text, parse_float=lambda numeral: float(f"{float(numeral):.8g}"))

    def is_corrected(now, then):
        """Intervals now end where their quantity does: a gap at -1, others at 0, a share at 1."""
        if now["mean"] != then["mean"]:
            return False
        if now["ci95"] is None:  # a gain over what may be zero has no interval
            return path.stem == "tune"
        (low, high), (old_low, old_high) = now["ci95"], then["ci95"]
        return low in (max(old_low, 0), max(old_low, -1)) and high in (old_high, min(old_high, 1))

    def kept(now, then):
        """What has been added since, and the number of the format, are left aside."""
        if isinstance(then, dict) and then.keys() == {"mean", "ci95"} and now != then:
            return then if is_corrected(now, then) else now
        if isinstance(then, dict):
            return {
                key: kept(now[key], old) if key != "format" else old for key, old in then.items()
            }
        if isinstance(then, list):
            return [kept(new, old) for new, old in zip(now, then, strict=True)]
        return now

    saved = rounded(path.read_text(encoding="utf-8"))
    assert kept(rounded(json.dumps(mmassoc.load_result(path).to_dict())), saved) == saved


def test_a_saved_result_holds_all_that_is_needed_to_rerun_it():
    saved = mmassoc.load_result(RELEASED / "1" / "tournament.json")
    names = [policy.name for policy in saved.policies]
    again = mmassoc.tournament(
        saved.scenario, names, seed=saved.seed, replications=saved.replications
    )
    for name in names:
        measured = {
            key: values for key, values in saved[name].samples.items() if None not in values
        }
        assert len(measured) == 6
        assert again[name].samples.items() >= measured.items()


def test_a_newer_format_is_refused(folder):
    (folder / "result.json").write_text(json.dumps({"format": FORMAT + 1}))
    with pytest.raises(mmassoc.InputError, match="needs a newer release"):
        mmassoc.load_result(folder)
