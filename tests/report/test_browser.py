"""The page in Chromium, with a mouse and keys on a laptop, and with a finger on a phone."""

import io
import re
import shutil

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from mmassoc.report import write_report
from mmassoc.report.charts.style import RC_PARAMS
from mmassoc.results.tuning import TuningResult
from tests.report.made import measured_town, policy, tournament

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
HOSTILE = "</script><img src=x onerror=alert(1)>"

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")]


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    played = tournament(policy("tuned", 20, 1), policy("a-rival-with-a-long-name", 10, 1))
    tuned = TuningResult("", "x", {}, {}, "a-rival-with-a-long-name", played, 9, 1, None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(RC_PARAMS, "savefig.dpi", 200)
        write_report(measured_town(1000, first_name=HOSTILE), folder / "town")
    write_report(tuned, folder / "tuned")
    return folder


@pytest.fixture(params=[1280, 375], ids=["laptop", "phone"])
def tab(request):
    """Fails the test if the page reports an error, opens a dialogue or asks for another file."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)
        size = {"width": request.param, "height": 700}
        tab, faults = browser.new_page(viewport=size, has_touch=request.param < 500), []
        for event in ["pageerror", "console", "dialog"]:
            tab.on(event, lambda fault: faults.append(fault))
        tab.on("request", lambda asked: asked.url.endswith("report.html") or faults.append(asked))
        yield tab
        assert tab.evaluate("document.documentElement.scrollWidth") == request.param
    assert not faults


def is_within_width(tab, locator):
    box = locator.bounding_box()
    return 0 <= box["x"] <= tab.viewport_size["width"] - box["width"]


def test_a_reader_finds_a_sites_figures_among_a_thousand(reports, tab):
    file = reports / "town" / "report.html"
    assert file.stat().st_size < 2e6
    tab.goto(file.as_uri())
    expect(tab.locator(".verdict")).to_be_in_viewport()
    shown, tip = tab.locator("#stations .map:visible"), tab.get_by_role("tooltip")

    def point_at(name):
        pin = shown.get_by_label(name, exact=True)
        pin.scroll_into_view_if_needed()
        box = pin.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        (tab.touchscreen.tap if tab.viewport_size["width"] < 500 else tab.mouse.move)(x, y)
        assert is_within_width(tab, tip)
        return x, y

    x, y = point_at("site 999")
    expect(tip.locator("td")).to_have_text(
        ["99.9%", "99,900", "0.00%", "99.9%", "499,500", "95,904"]
    )
    # The picture has the busiest site's black triangle under the pointer.
    assert max(Image.open(io.BytesIO(tab.screenshot())).getpixel((x, y))[:3]) < 110
    point_at(HOSTILE)
    expect(tip.locator("thead th")).to_have_text(["early", HOSTILE])

    tab.get_by_label("late", exact=True).check()
    expect(shown.locator("img")).to_have_attribute("alt", re.compile("^Under late"))
    tab.keyboard.press("Tab")
    expect(tip).to_contain_text(HOSTILE)
    tab.keyboard.press("ArrowRight")
    expect(tip.locator("thead th")).to_have_text(["late", "site 1"])
    expect(tip.locator("td").first).to_have_text("99.8%")
    tab.keyboard.press("Escape")
    expect(tip).to_have_count(0)

    table = tab.locator(".listing table")
    for order in [range(999, 0, -1), range(1, 1000)]:
        table.get_by_role("button", name="delay").click()
        delays = table.locator("td:nth-child(3)").all_text_contents()
        assert delays == [*(f"{100 * step:,}" for step in order), "-"]
    tab.get_by_role("searchbox").fill("SITE 12")
    table.get_by_role("button", name="station").click()
    names = ["site 12", *(f"site {at}" for at in range(120, 130))]
    expect(table.locator("td:first-child")).to_have_text(names)


def test_a_tables_verdict_is_on_the_screen(reports, tab):
    tab.goto((reports / "tuned" / "report.html").as_uri())
    assert is_within_width(tab, tab.get_by_role("cell", name="name is cheaper"))
