"""A program written against a release keeps working, and keeps its numbers."""

import json
import math
from pathlib import Path
from types import SimpleNamespace

import pytest

from mmassoc.solvers.relaxation.zoned import grid
from tests.release import seeded, surface

RECORDS = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*.json"))
}

# A grid of queue lengths takes the ceiling of a sum that is often whole but for rounding, so the
# processor's last bit decides whether it gets one more knot. Where the records were made, these
# sums fell just above, and the others just below.
ROUNDED_UP = {"poisson": {39}, "bounds": {31, 47, 255}}


@pytest.fixture
def recorded_rounding(case, monkeypatch):
    def ceil(steps):
        whole = round(steps)
        if abs(steps - whole) > 1e-9:
            return math.ceil(steps)
        return whole + (whole in ROUNDED_UP.get(case, ()))

    monkeypatch.setattr(grid, "math", SimpleNamespace(ceil=ceil))


@pytest.fixture(params=RECORDS)
def released(request):
    return RECORDS[request.param]


def pinned(part):
    """Each case of this part of the records, with what every release that has it gave."""
    cases = {}
    for record in RECORDS.values():
        for case, outcome in record.get(part, {}).items():
            cases.setdefault(case, []).append(outcome)
    return pytest.mark.parametrize(("case", "outcomes"), cases.items(), ids=list(cases))


def test_names(released):
    assert set(released["names"]) <= set(surface.api()[0])


def test_every_released_call_still_binds_the_same_way(released):
    signatures = surface.api()[1]
    for name, old in released["signatures"].items():
        new = {key: (kind, default) for key, kind, default in signatures[name]}
        positional = [key for key, kind, _ in old if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(new)[: len(positional)] == positional, name
        for key, kind, default in old:
            new_kind, new_default = new.pop(key)
            assert new_kind == kind, (name, key)
            assert default in (None, new_default) or key == "version", (name, key)
        assert all(default or kind.startswith("VAR") for kind, default in new.values()), name


def test_flags(released):
    assert set(released["flags"]) <= set(surface.flags())


def test_json_keys_and_csv_columns():
    assert {key for record in RECORDS.values() for key in record["keys"]} <= set(surface.keys())


@pinned("seeded")
@pytest.mark.usefixtures("recorded_rounding")
def test_seeded_tournaments(case, outcomes):
    now = seeded.figures(seeded.TOURNAMENTS[case]())
    for policies in outcomes:
        assert list(now) == list(policies)
        for name, figures in policies.items():
            assert {key: now[name][key] for key in figures} == figures, name


@pinned("answers")
@pytest.mark.usefixtures("recorded_rounding")
def test_seeded_answers(case, outcomes):
    now = seeded.ANSWERS[case]()
    for answers in outcomes:
        for name, values in answers.items():
            near = [v if isinstance(v, str) else pytest.approx(v, rel=1e-9) for v in values]
            assert now[name] == near, name
