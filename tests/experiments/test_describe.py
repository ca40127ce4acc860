"""`describe` reports what was understood, in every format."""

import json

import pytest

import mmassoc

LOG = "# a remark\nts,Size (kB)\n1750000000000,3\n1750000001000,0\n1750000003900,4.5\n"
KEYS = {"trace": "log.csv", "slot_seconds": 0.1, "packet_bytes": 1500, "buffer": 2}
FLAGS = " ".join(f"--set {key}={value}" for key, value in KEYS.items())


@pytest.fixture(autouse=True)
def _log(folder):
    (folder / "log.csv").write_text(LOG)


def test_a_log_in_figures():
    for _ in range(2):  # the second time, the log is remembered
        with pytest.warns(mmassoc.MmassocWarning) as said:
            result = mmassoc.describe("fig2a", settings=KEYS)
        figures = result.to_dict()
        assert (figures["slots"], figures["seconds"], figures["users"]) == (40, 4, 2)
        assert figures["offered_mbps"] == pytest.approx(8 * 7500 / 4 / 1e6)
        [table] = figures["tables"]
        assert (table["kept"], table["skipped"]) == (2, {"no bytes": 1})
        assert [list(column.values()) for column in table["columns"]] == [
            ["time", "ts", "ms"],
            ["bytes", "Size (kB)", "kB"],
        ]
        assert result.warnings == [str(warning.message) for warning in said]
        assert "too large for an empty buffer" in result.warnings[-1]
    edges, packets = result.traffic()
    assert (edges.tolist(), packets.tolist()) == (list(range(41)), [2, *[0] * 38, 3])


def test_a_deployment_has_coverage():
    figures = mmassoc.describe("office").rows()[0]
    assert figures["coverage"] == mmassoc.load_scenario("office").site_map.coverage
    assert figures["burstiness"] is None


@pytest.mark.parametrize(
    ("form", "expected"), [("table", "Rows kept: 2"), ("latex", "Size (kB)"), ("csv", "burstiness")]
)
def test_formats(run, form, expected):
    outcome = run(f"describe fig2a {FLAGS} --format {form}")
    assert expected in outcome.stdout
    assert "'ts' as time (ms)" in outcome.stderr


def test_a_saved_description_opens_without_its_files(run, folder):
    printed = json.loads(run(f"describe fig2a {FLAGS} --format json --output out").stdout)
    (folder / "log.csv").unlink()
    assert mmassoc.load_result("out").to_dict() == printed
    assert (folder / "out/figures/traffic.png").exists()
    assert "1 of 3 rows is skipped" in (folder / "out/report.html").read_text(encoding="utf-8")
