import shutil

import audited
import pytest
from cli import cli
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


def open_report(browser, warehouse, *arguments):
    path = warehouse.with_suffix(".html")
    cli("report", "latest", "-o", path, *arguments, "--warehouse", warehouse)
    # The page's own policy is switched off, so that it cannot hide a request or a script.
    page = browser.new_page(viewport={"width": 1200, "height": 900}, offline=True, bypass_csp=True)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(path.as_uri())
    assert requests == [path.as_uri()] and not complaints
    assert page.evaluate("document.documentElement.scrollWidth") <= 1200
    return page


def test_the_demo_reads_from_conclusions_to_evidence_with_no_network(browser, tmp_path):
    page = open_report(browser, audited.demo(tmp_path))
    assert page.locator("h2").all_inner_texts()[:4] == [
        "Conclusions",
        "Needs attention",
        "Over time",
        "Each series",
    ]
    finding = page.locator(".finding")
    assert "Best for sojourn: three-fast" in finding.inner_text() and "stays first" in finding.inner_text()
    assert finding.bounding_box()["y"] < 300
    overruled = page.locator("#attention .overruled").inner_text()
    assert "reviewer" in overruled and audited.OVERRIDE["reason"] in overruled
    boxes = [figure.bounding_box() for figure in page.locator("#series-1 svg").all()]
    assert len(boxes) >= 7 and all(box["width"] > 300 and box["height"] > 200 for box in boxes)
    # Every marker and clip must refer to something on the page, and to one thing.
    ids = page.eval_on_selector_all("[id]", "all => all.map(one => one.id)")
    used = page.eval_on_selector_all("use", "all => all.map(one => one.href.baseVal.slice(1))")
    assert len(ids) == len(set(ids)) and used and set(used) <= set(ids)
    test = page.locator("#series-1 details li").first
    assert not test.is_visible()
    page.locator("#series-1 summary").first.click()
    assert test.is_visible()


def test_labels_show_as_typed_in_the_text_and_the_plots(browser, tmp_path):
    page = open_report(browser, audited.varied(tmp_path), "--scenario", "=1+1", "--metric", "wait")
    assert page.locator("script").count() == 0
    assert page.title().startswith(audited.HOSTILE[0]) and page.inner_text("h1") == audited.HOSTILE[0]
    assert set(audited.HOSTILE) <= set(page.locator("#conclusions td").all_inner_texts())
    assert set(audited.HOSTILE) <= set(page.locator("#conclusions svg text").all_text_contents())
    assert "<b>odd</b> start" in page.inner_text("#attention")
