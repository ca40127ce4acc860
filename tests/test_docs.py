"""The manual is true and whole: examples run, links lead somewhere, and nothing is left out.

CONTRIBUTING.md says how each kind of code block is treated.
"""

import re
from collections import defaultdict
from pathlib import Path

import pytest
import typer.main

import mmassoc
from mmassoc.cli import app
from mmassoc.results.base import Result
from mmassoc.results.metrics import METRICS

ROOT = Path(__file__).parents[1]
DOCS = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *DOCS]
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
# JSON objects whose keys are metrics, scenario keys or the user's own names.
FREE_FORM = {"metrics", "samples", "pooled", "targets", "scenario", "vary", "values"}
FREE_FORM |= {"parameters", "ranges", "skipped", "station_half_widths"}


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", read(page))


def examples(page):
    return [b for b in BLOCK.findall(read(page)) if b[1] or b[0] in ("python", "console")]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, folder, run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    namespace = {"__name__": "__main__"}
    for language, title, text in examples(page):
        if title:
            (folder / title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        else:
            for example in text.split("$ mmassoc ")[1:]:
                command, _, shown = example.partition("\n")
                printed = run(command).stdout
                for part in shown.split("...\n"):
                    assert part in printed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r']\((?!https:)([^)# ]*)#?([^) ]*)(?: "\S+")?\)', prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("contents", ["README.md", "docs/index.md"])
def test_the_contents_list_every_page(contents):
    links = re.findall(r"]\(([^)#]+\.md)\)", read(contents))
    listed = {(ROOT / contents).parent / link for link in links}
    assert set(DOCS) - listed <= {ROOT / "docs/index.md"}


def test_the_reference_has_every_command_and_public_name():
    commands = re.findall(r"^\| `([\w-]+)", read("docs/reference/commands.md"), re.MULTILINE)
    assert set(typer.main.get_command(app).commands) <= set(commands)
    assert set(mmassoc.__all__) <= set(re.findall(r"mmassoc\.(\w+)", read("docs/reference/api.md")))


def test_the_citation_is_of_this_release():
    assert f"\nversion: {mmassoc.__version__}\n" in read("CITATION.cff")


def documented_keys():
    """The keys in json.md's tables, by their section and the list whose entries they describe."""
    keys = defaultdict(set)
    for line in read("docs/reference/json.md").splitlines():
        if line.startswith("## "):
            place = (line[3:].strip("`"), None)
        elif line.startswith("### "):
            place = (place[0], line.split("`")[1])
        elif row := re.fullmatch(r"\| (`.*?) \| .+ \|", line):
            keys[place] |= set(re.findall(r"`(\w+)`", row[1]))
    return keys


def written_keys(value, place=None):
    """Each (place, key) in a JSON document, with places as in `documented_keys`."""
    if isinstance(value, list):
        for entry in value:
            yield from written_keys(entry, place)
    elif isinstance(value, dict) and set(value) != {"mean", "ci95"}:
        for key, inner in value.items():
            if "kind" in value and key in ("format", "kind", "version"):
                yield ("Every result", None), key
                continue
            # A result inside another has its own section. A sweep's point adds its values to one.
            home = (value["kind"], None) if "kind" in value and key != "values" else place
            yield home, key
            if key not in FREE_FORM and (home[0], key) != ("export", "tables"):
                nested = list(inner.values()) if key == "sweeps" else inner
                yield from written_keys(nested, (home[0], key))


def test_the_reference_has_every_json_key_and_no_other(folder):
    (folder / "sites.csv").write_text("x,y\n0,0\n60,0\n")
    town = {"stations": "sites.csv", "seconds": 0.2, "users": {"count": 10}}
    town["arrivals"] = {"mbps": 500}
    quick = {"replications": 2, "jobs": 1}
    drawn = {"drops": 2, "settings": {"isolation_db": 15}, **quick}
    results = [
        mmassoc.tournament(town, "snr,load", **drawn),
        mmassoc.sweep(town, {"mbps": [400]}, "snr", **quick),
        mmassoc.capacity(town, {"delay_ms": 5}, "snr", **drawn),
        mmassoc.tune(town, "mixed", policies="snr", candidates=8, **quick),
        mmassoc.export(town, "priced"),
        mmassoc.bound(town, optimum=False),
        mmassoc.index(town, settings={"buffer": 100}),
        mmassoc.describe(town),
        mmassoc.reproduce(replications=1),
        mmassoc.check_policy("load"),
        mmassoc.list_policies(),
        mmassoc.list_scenarios(),
    ]
    assert {type(result) for result in results} == set(Result.__subclasses__())
    written = defaultdict(set, {("Metrics", None): set(METRICS)})
    for place, key in written_keys([result.to_dict() for result in results]):
        written[place].add(key)
    assert documented_keys() == written
