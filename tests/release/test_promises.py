"""A program written against a release keeps working, and keeps its numbers."""

import json
from pathlib import Path

import pytest

from tests.release import surface


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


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


def test_json_keys_and_csv_columns(released):
    assert set(released["keys"]) <= set(surface.keys())


def test_seeded_results(released):
    results = surface.seeded()
    for case, policies in released["seeded"].items():
        assert list(results[case]) == list(policies), case
        for name, figures in policies.items():
            assert {key: results[case][name][key] for key in figures} == figures, (case, name)
