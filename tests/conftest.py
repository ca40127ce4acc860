import shlex
import signal

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from mmassoc.cli.commands import app
from mmassoc.report import figures
from mmassoc.report.charts.style import RC_PARAMS

# Filling pixels is much of a figure's time.
RC_PARAMS["savefig.dpi"] = 40
# The tests keep every core busy already.
figures.MOST_HELPERS.clear()

# A shell's background jobs inherit an ignored Ctrl-C, and the tests that press it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(folder):
    """Run the command line in this process, and check its exit code."""

    def run(command, code=0):
        outcome = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        assert outcome.exit_code == code, outcome.stderr
        return outcome

    return run
