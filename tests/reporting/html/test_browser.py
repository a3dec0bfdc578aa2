"""The report in a real browser, on local files only."""

import html
import json
import re
import shutil
import subprocess

import pytest

from tests.reporting.html.pages import Page

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = ("--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--no-first-run")

pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="needs Chromium on the PATH, to lay out and print the report"
)

MEASURE = """<script>addEventListener("load", () => {
  const all = selector => [...document.querySelectorAll(selector)];
  const spills = text => {
    const own = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
    return own.left < frame.left - 4 || own.right > frame.right + 4 || own.bottom > frame.bottom + 4;
  };
  document.title = JSON.stringify({
    too_wide: all("html, .table, .tiles div").filter(one => one.scrollWidth > one.clientWidth + 1).length,
    spilt: all("svg text").filter(spills).map(text => text.textContent),
    shortest_chart: Math.min(...all("svg").map(one => one.getBoundingClientRect().height)),
    fetched: performance.getEntriesByType("resource").length,
  });
})</script>"""


def browse(source, folder, *flags):
    page = folder / "page.html"
    page.write_text(source, encoding="utf-8")
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder / 'profile'}", *flags, page.as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout


def test_on_screen_nothing_overflows_and_nothing_is_fetched(after_run, tmp_path):
    # The page forbids scripts, so the copy that is measured goes without its policy.
    source = re.sub('<meta http-equiv="Content-Security-Policy".*', MEASURE, Page.of(after_run.first).source)
    shown = browse(source, tmp_path, "--window-size=1024,768", "--dump-dom")
    found = json.loads(html.unescape(re.search("<title>({.*})</title>", shown)[1]))
    assert found.pop("shortest_chart") > 150
    assert found == {"too_wide": 0, "spilt": [], "fetched": 0}


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, to read the printed report")
def test_in_print_the_summary_leads_and_every_page_of_an_incomplete_run_says_so(after_run, tmp_path):
    after_run.edit("awards/cash.toml", '"P4"', '"GONE"')
    run, pdf = after_run.run(status=1), tmp_path / "report.pdf"
    browse(Page.of(run).source, tmp_path, "--no-pdf-header-footer", f"--print-to-pdf={pdf}")
    pages = subprocess.check_output(["pdftotext", pdf, "-"], encoding="utf-8").split("\f")[:-1]
    assert f"{float(run['total']['period_expense']):,.2f}" in pages[0]
    assert run["run_id"] in pages[-1]
    assert all("INCOMPLETE" in page for page in pages)
