"""Imports point one way: towards the model."""

import ast
from pathlib import Path

import mmassoc

PACKAGE = Path(mmassoc.__file__).parent
SHARED = {"catching", "errors", "machine", "progress", "version"}
MAY_IMPORT = {
    "model": set(),
    "engine": {"model"},
    "solvers": {"model"},
    "radio": {"model"},
    "inputs": {"model", "radio"},
    "policies": {"model", "engine", "solvers"},
    "execution": {"model", "engine", "policies"},
    "results": {"model", "engine", "inputs"},
    "report": {"model", "engine", "inputs", "execution", "results"},
    "experiments": {
        "model",
        "engine",
        "solvers",
        "inputs",
        "policies",
        "execution",
        "results",
        "report",
    },
    "gym": {"model", "engine", "inputs"},
    "cli": {"inputs", "execution", "results", "report", "experiments"},
}


def test_no_layer_imports_one_above_it():
    upward = set()
    for path in PACKAGE.glob("*/**/*.py"):
        layer = path.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mmassoc."):
                target = node.module.split(".")[1]
                if target not in MAY_IMPORT[layer] | SHARED | {layer}:
                    upward.add((path.relative_to(PACKAGE).as_posix(), target))
    assert upward == {("results/base.py", "report")}  # so that a result can print itself
