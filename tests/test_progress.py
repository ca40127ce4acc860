import pytest

import mmassoc
from mmassoc.progress import listening, report_progress
from tests.networks import QUICK


class Slow(mmassoc.Policy):
    def prepare(self, network):
        for stage in ("first", "second"):
            for share in (0, 0.5, 1):
                report_progress(share, stage)

    def choose(self, queues, size):
        return 0


def test_stages_of_set_up_join_one_rising_share():
    shares, stages = [], []
    with listening(lambda share, stage: stages.append(stage)):
        mmassoc.tournament("fig2a", Slow, progress=shares.append, jobs=1, **QUICK)
    assert shares[:6] == pytest.approx([0, 1 / 6, 1 / 3, 1 / 3, 4 / 9, 5 / 9])
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert list(dict.fromkeys(stages)) == ["first", "second", "playing"]


@pytest.mark.parametrize("error", [KeyError("mine"), mmassoc.InputError("mine")])
@pytest.mark.parametrize(
    ("policy", "jobs", "past"), [("load", 2, -1), (Slow, 1, -1), (Slow, 1, 0.6)]
)
def test_what_the_callback_raises_reaches_its_caller(error, policy, jobs, past):
    def progress(share):
        if share > past:
            raise error

    with pytest.raises(type(error)) as caught:
        mmassoc.tournament("fig2a", policy, progress=progress, jobs=jobs, **QUICK)
    assert caught.value is error
