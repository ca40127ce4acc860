"""Steps that are shared with helper processes come out as they would without them."""

import os
import sys
import tempfile
import time
from functools import partial

import pytest

from mmassoc.execution.helpers import Helpers


def step(number, parent, sign, helper_dies):
    """The parent dawdles until a helper has taken a step."""
    if os.getpid() != parent:
        tempfile.mkstemp()
        sign.touch()
        if helper_dies:
            os._exit(1)
    elif not sign.exists():
        time.sleep(0.1)
    return number, os.getpid()


def steps(*arguments):
    return [partial(step, number, *arguments) for number in range(600)]


@pytest.mark.parametrize("helper_dies", [False, True])
def test_work_is_shared_and_taken_back_if_the_helper_dies(tmp_path, monkeypatch, helper_dies):
    sign = tmp_path / "helped"
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with Helpers(1, "os") as helpers:
        outcomes = helpers.share(partial(steps, os.getpid(), sign, helper_dies))
    numbers, workers = zip(*outcomes, strict=True)
    assert numbers == tuple(range(600))
    assert len(set(workers)) == (1 if helper_dies else 2)
    assert list(tmp_path.iterdir()) == [sign]


@pytest.mark.parametrize("lacking", [(sys, "executable"), (tempfile, "tempdir")])
def test_work_is_done_alone_without_an_interpreter_or_a_folder(tmp_path, monkeypatch, lacking):
    monkeypatch.setattr(*lacking, str(tmp_path / "absent"))
    with Helpers(1, "os") as helpers:
        assert helpers.share(partial(list, [os.getpid] * 3)) == [os.getpid()] * 3


def test_ctrl_c_leaves_no_helper_running():
    helpers = Helpers(1, "os")
    with pytest.raises(KeyboardInterrupt), helpers:  # noqa: PT012
        [process] = helpers._processes
        raise KeyboardInterrupt
    assert process.returncode is not None
