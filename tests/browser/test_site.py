"""The built site, read in Chromium at the width of a phone.

The site is built here by smalldocs. A notebook appears as `tools.run_notebooks` last executed it
or, if its code has changed since, with its stored outputs.
"""

import functools
import html
import re
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

import pytest

from tools import notebooks, run_notebooks
from tools.site import build

FAULTS = Path(__file__).with_name("faults.js").read_text(encoding="utf-8")
PAGES = [
    path.relative_to(notebooks.NBS).with_suffix(".html").as_posix()
    for path in notebooks.every_notebook()
]
SLIDERS = {  # on simulated or bundled data, so that they run anywhere
    "bandwidth": "methods/rank_preservation/kernel",
    "quantile grid": "workbench/explore",
}
PHONE = {"width": 390, "height": 844}


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def folder(chromium, tmp_path_factory):
    try:
        build.install_scripts()
    except build.ScriptsUnavailable as error:
        pytest.skip(str(error))
    with_sliders = [notebooks.NBS / f"{name}.ipynb" for name in SLIDERS.values()]
    run_notebooks.run_all(p for p in with_sliders if run_notebooks.executed(p) is None)
    target = tmp_path_factory.mktemp("served") / "rankpres"
    build.build(target)
    return target


@pytest.fixture(scope="module")
def site(folder):
    "The site's address. It is served below a path, as GitHub Pages serves it."
    handler = functools.partial(QuietHandler, directory=folder.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{folder.name}/"
        server.shutdown()


@pytest.fixture(scope="module")
def read(shared_browser, site):
    "Open a page on a phone and list its faults. One tab serves all pages, which is quicker."
    tab, heard = shared_browser.new_page(), []
    tab.set_viewport_size(PHONE)
    tab.on("pageerror", lambda error: heard.append(f"script error: {error}"))
    tab.on("console", lambda m: m.type == "error" and heard.append(f"console: {m.text}"))

    def faults_of(name):
        heard.clear()
        tab.goto(site + name)
        tab.wait_for_function("!document.querySelector('.panel:not(:has(.jupyter-widgets))')")
        return tab.evaluate(FAULTS) + heard

    return faults_of


@pytest.mark.parametrize("name", PAGES)
def test_page_reads_cleanly(read, name):
    assert read(name) == []


def test_the_reader_finds_planted_faults(read, folder):
    planted = (
        r"<p>$\alpha$</p><p>\(\frac{1\)</p><p>\(\nosuchcommand\)</p>"
        '<div class="cell-output"><pre>Traceback (most recent call last)</pre></div>'
        '<pre class="sourceCode">#| export</pre><p style="width:900px">wide</p>'
        '<img src="absent.png"><script>absent()</script></main>'
    )
    lesson = folder / "estimators" / "kernels.html"
    copy = lesson.with_name("planted.html")
    copy.write_text(lesson.read_text("utf-8").replace("</main>", planted), "utf-8")
    kinds = [fault.partition(":")[0] for fault in read("estimators/planted.html")]
    copy.unlink()
    assert kinds.count("KaTeX error") >= 2
    assert set(kinds) >= {"raw LaTeX or Markdown", "traceback", "directive", "broken picture"}
    assert set(kinds) >= {"wider than the screen", "script error", "console"}


def test_every_link_and_anchor_leads_somewhere(folder):
    texts = {name: (folder / name).read_text(encoding="utf-8") for name in PAGES}
    anchors = {name: set(re.findall(r'\sid="([^"]+)"', text)) for name, text in texts.items()}
    links = {
        (name, html.unescape(link))
        for name, text in texts.items()
        for link in re.findall(r'<\w+\b[^<>]*?\s(?:href|src)="([^"]*)"', text)
        if not re.match(r"\w+:", link)
    }

    def leads_somewhere(name, link):
        target = urlsplit(urljoin(f"http://localhost/site/{name}", link))
        path, anchor = unquote(target.path).removeprefix("/site/"), unquote(target.fragment)
        path += "index.html" * (path == "" or path.endswith("/"))
        return (folder / path).is_file() and anchor in {"", *anchors.get(path, ())}

    assert len(links) > len(PAGES) ** 2 / 2  # the sidebar alone links each page to every other
    assert sorted(pair for pair in links if not leads_somewhere(*pair)) == []


def test_home_page_has_a_picture_and_an_example(page, site):
    page.goto(site)
    assert page.locator("h1").inner_text() == "rankpres"
    assert page.locator("main img").first.bounding_box()["y"] < page.viewport_size["height"]
    assert page.locator(".rankpres-result").is_visible()


def test_maths_is_typeset(page, site):
    page.goto(site + "estimators/kernels.html")
    assert page.locator(".math .katex").count() == page.locator(".math").count() > 0


def test_a_solution_is_folded_until_asked_for(page, site):
    page.goto(site + "course/potential_outcomes.html")
    solution = page.locator("details.solution:has(.cell-output)").first
    assert not solution.locator(".cell-output").first.is_visible()
    solution.locator("summary").first.click()
    assert solution.locator(".cell-output").first.is_visible()


def test_search_finds_a_page(page, site):
    page.goto(site + "core/result.html")
    page.locator("#quarto-sidebar .smalldocs-search input").fill("National Supported Work")
    page.locator("a.search-result[href*='data/nsw.html']").first.click()
    page.wait_for_url("**/data/nsw.html*")
    assert "National Supported Work" in page.locator("h1").inner_text()


@pytest.mark.parametrize(("label", "name"), SLIDERS.items())
def test_a_slider_changes_the_figure(page, site, label, name):
    page.goto(f"{site}{name}.html")
    assert page.locator(".panel").count(), f"nbs/{name}.ipynb did not run, or has no panel"
    labelled = page.locator(".widget-label", has_text=label)
    slider = page.locator(".widget-slider", has=labelled)
    panel = page.locator(".panel", has=slider).first
    figure = panel.locator("img:visible").first
    before = figure.get_attribute("src"), figure.screenshot()
    handle = panel.locator(slider).first.locator(".noUi-handle")
    at_start = float(handle.get_attribute("aria-valuenow")) == 0
    handle.press("ArrowRight" if at_start else "ArrowLeft")
    panel.locator(f'img:visible:not([src="{before[0]}"])').first.wait_for()
    assert figure.screenshot() != before[1]
