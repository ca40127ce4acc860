import doctest
import inspect

import pytest
import typer.main
from typer.testing import CliRunner

import mmassoc
from mmassoc.cli import app


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_help_gives_no_switch_a_type_and_cuts_nothing_short(run, command):
    usage, _, explained = run(f"{command} --help").stdout.partition("\n")
    assert usage.startswith("Usage")
    assert "<bool>" not in explained
    assert "...\n" not in explained


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("tourn", "tournament"),
        ("tournament stre", "street"),
        ("sweep --policies load,whi", "load,whittle"),
        ("tournament --rank-by fair", "fairness"),
    ],
)
def test_completion(typed, offered):
    shell = {
        "_MMASSOC_COMPLETE": "complete_bash",
        "COMP_WORDS": f"mmassoc {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert CliRunner().invoke(app, prog_name="mmassoc", env=shell).stdout.split() == [offered]


def test_a_verb_takes_the_keywords_of_its_signature_and_no_others():
    assert inspect.signature(mmassoc.sweep).parameters["replications"].default == 50
    with pytest.raises(TypeError, match=r"argument 'replication'"):
        mmassoc.tournament(replication=3)
    with pytest.raises(TypeError, match="'slots'"):
        mmassoc.reproduce(slots=3)


@pytest.mark.parametrize(
    "name", ["tournament", "sweep", "reproduce", "capacity", "tune", "index", "bound", "describe"]
)
def test_a_command_has_the_parameters_and_defaults_of_its_verb(name):
    flags = {flag.name: flag for flag in typer.main.get_command(app).commands[name].params}
    parameters = inspect.signature(getattr(mmassoc, name)).parameters
    assert flags.keys() - {"output_format"} == parameters.keys() - {"progress"}
    if "drops" in flags:  # that default depends on them, so it is left to the verb
        replications = flags.pop("replications")
        assert replications.default is None
        assert f"By default {parameters['replications'].default}," in replications.help
    for key in flags.keys() & parameters.keys():
        assert (flags[key].default or None) == (parameters[key].default or None), key


@pytest.mark.parametrize("name", ["tournament", "sweep", "capacity", "reproduce"])
def test_the_example_in_a_verbs_docstring(name):
    [example] = doctest.DocTestFinder().find(getattr(mmassoc, name))
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
