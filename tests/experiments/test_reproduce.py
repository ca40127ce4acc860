import pytest

import mmassoc
from tests.report.made import words


def test_the_published_tables_and_the_claims():
    result = mmassoc.reproduce()
    cells = result.to_dict()["cells"]
    deviations = sorted(abs(cell["reproduced"] / cell["published"] - 1) for cell in cells)
    assert len({(cell["table"], cell["value"], cell["policy"]) for cell in cells}) == 216
    assert deviations[108] < 0.003
    assert deviations[-1] == result.worst_deviation < 0.04

    failures = {(c.exhibit, c.claim): c.rivals for c in result.claims if c.verdict == "fails"}
    assert failures.pop(("Figure 3b", "whittle is best")) == ["snr"]
    assert sorted(failures.pop(("Figure 2b", "snr is worst"))) == ["load", "random"]
    assert list(failures) == [("Figure 3b", "snr is worst")]
    assert "within noise" in {c.verdict for c in result.claims if c.exhibit == "Table IV"}
    assert "66% of the packets in Figure 3b" in words(result)

    true_fairness = result.sweeps["table1"].points[-1].result["whittle"].metrics["fairness"].mean
    assert true_fairness == pytest.approx(0.987, abs=0.001)


@pytest.mark.slow
def test_the_files(folder):
    result = mmassoc.reproduce(replications=2, output=folder)
    figures = {path.stem for path in (folder / "figures").glob("*.pdf")}
    assert figures >= {f"fig{number}{letter}" for number in "2345" for letter in "ab"}
    assert mmassoc.load_result(folder) == result
