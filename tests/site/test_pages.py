"""Every page of the built site, as a reader meets it. ``ECOLAB_SITE`` names another build."""

import io
import os
import re
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from bs4 import BeautifulSoup
from PIL import Image
from playwright.sync_api import expect

from machinery.contents import Book

ROOT = Path(__file__).parents[2]
SITE = Path(os.environ.get("ECOLAB_SITE", ROOT / "_build/html")).resolve()
PAGES, GUIDES = Book(ROOT).pages, Book(ROOT).guides
MOST_BYTES = 3_000_000

expect.set_options(timeout=60_000)


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def server():
    handler = partial(QuietHandler, directory=SITE)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


@pytest.fixture(scope="module", params=PAGES, ids=lambda page: page.name)
def source(request):
    return request.param


@pytest.fixture(scope="module")
def tab(source, server, new_tab):
    tab = new_tab(server)
    assert tab.goto(f"{server}/{source.docname}.html").ok
    tab.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )
    tab.first_load = tab.evaluate(
        "performance.getEntries().reduce((sum, entry) => sum + (entry.decodedBodySize ?? 0), 0)"
    )
    yield tab
    tab.close()


@cache
def html(file):
    return BeautifulSoup(file.read_text(encoding="utf-8"), "html.parser")


@cache
def anchors(file):
    return {tag["id"] for tag in html(file).select("[id]")}


def unfold_everything(tab):
    tab.evaluate("""() => {
        document.querySelectorAll("article details").forEach(box => box.open = true);
        document.querySelectorAll(".toggle-hidden .toggle-button").forEach(one => one.click());
    }""")


def picture(locator):
    expect(locator).to_have_js_property("complete", True)
    assert locator.evaluate("image => image.naturalWidth") > 0
    return locator.get_attribute("src")


def test_first_load_is_light(tab):
    assert 100_000 < tab.first_load < MOST_BYTES


@pytest.mark.parametrize("page", [*PAGES, *GUIDES], ids=lambda page: page.docname)
def test_links_lead_somewhere(page):
    file = SITE / f"{page.docname}.html"
    links = [tag.get("href", tag.get("src")) for tag in html(file).select("[href], [src]")]
    broken = []
    for link in map(urlsplit, links):
        if link.scheme:
            continue
        target = (file.parent / unquote(link.path)).resolve() if link.path else file
        if not target.is_file() or (
            link.fragment and unquote(link.fragment) not in anchors(target)
        ):
            broken.append(link.geturl())
    assert links
    assert not broken


def test_maths_and_markup_are_rendered(tab):
    assert tab.locator(".math:not(:has(mjx-container))").all_text_contents() == []
    assert tab.locator('mjx-merror, mjx-mtext[style*="red"]').all_text_contents() == []
    words = tab.locator("article.bd-article").evaluate("""article => {
        const copy = article.cloneNode(true);
        copy.querySelectorAll("pre, code, script, style, .math").forEach(part => part.remove());
        return copy.textContent;
    }""")
    assert (
        re.findall(r".{0,30}(?:\$|\\[a-z]{2,}|\{(?:eval|ref|eq|cite\S*)\}|`).{0,30}", words) == []
    )


def test_solutions_unfold(tab, source):
    solutions = tab.locator("div.solution").all()
    assert len(solutions) == len(source.exercises)
    for solution in solutions:
        expect(solution.locator("> section")).to_be_hidden()
        solution.locator(".toggle-button").first.press("Enter")
        expect(solution.locator("> section")).to_be_visible()


def test_each_numeric_exercise_has_a_box_that_answers(tab, source):
    replies = tab.locator("div.exercise .answer-box:visible").evaluate_all("""boxes =>
        boxes.map(box => {
            const input = box.querySelector("input");
            input.value = "-987,654";
            box.requestSubmit();
            return [input.id, box.querySelector("output").textContent.split(",")[0]];
        })""")
    labels = re.findall(r'^check\("([\w-]+)"', source.text, flags=re.MULTILINE)
    assert dict(replies) == {f"{label}-answer": "-987654 is not the answer" for label in labels}


def test_sliders_change_their_figures(tab, source):
    unfold_everything(tab)
    explorers = tab.locator(".ecolab-explorer").all()
    assert explorers or not source.number, "Every chapter has an explorer."
    for explorer in explorers:
        image = explorer.locator("img")
        for slider in explorer.locator("input").all():
            # A frame's file is named for its content, so another name is another picture.
            start = slider.input_value()
            slider.press("Home")
            lowest = picture(image)
            box = slider.bounding_box()
            slider.click(position={"x": box["width"] - 2, "y": box["height"] / 2})
            highest = picture(image)
            assert highest != lowest, slider.evaluate("slider => slider.labels[0].textContent")
            slider.press("Home")
            assert picture(image) == lowest
            slider.fill(start)
        for button in explorer.locator("button").all():
            before = picture(image)
            button.click()
            expect(image).not_to_have_attribute("src", before)
            button.click()


def test_nothing_scrolls_sideways_on_a_phone(tab):
    unfold_everything(tab)
    desktop = tab.viewport_size
    tab.set_viewport_size({"width": 360, "height": 740})
    width = tab.evaluate("document.documentElement.scrollWidth")
    tab.set_viewport_size(desktop)
    assert width <= 360


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_axe_finds_nothing_serious(tab, theme):
    unfold_everything(tab)
    tab.emulate_media(color_scheme=theme)
    expect(tab.locator("html")).to_have_attribute("data-theme", theme)
    # Contrast takes long to measure, and one token of each kind shows all the code's colours.
    tab.evaluate("""() => {
        const seen = new Set();
        for (const token of document.querySelectorAll(".highlight pre span")) {
            if (seen.has(token.className)) token.replaceWith(token.textContent);
            seen.add(token.className);
        }
        document.querySelectorAll(".highlight pre").forEach(block => block.normalize());
        // Typeset maths is many of a page's elements, and a few formulas stand for the rest.
        const formulas = [...document.querySelectorAll("mjx-container")];
        formulas.slice(5).forEach(formula => formula.replaceChildren("x"));
    }""")
    # Earlier tests leave the pointer anywhere, and the theme takes 0.3 s to notice a changed page.
    tab.mouse.move(0, 0)
    tab.wait_for_timeout(500)
    options = {"resultTypes": ["violations"], "preload": False}
    if theme == "dark":
        options["runOnly"] = ["color-contrast", "link-in-text-block"]
    violations = Axe().run(tab, options=options).response["violations"]
    serious = [
        f"{rule['id']}: {node['html'][:150]} {node['failureSummary']}"
        for rule in violations
        if rule["impact"] in ("serious", "critical")
        for node in rule["nodes"][:3]
    ]
    assert not serious, "\n".join(serious)


def test_figures_keep_their_pale_ground_in_the_dark(tab):
    tab.emulate_media(color_scheme="dark")
    for figure in tab.locator("article figure img:visible").all()[:2]:
        figure.scroll_into_view_if_needed()
        picture(figure)
        shades = np.asarray(Image.open(io.BytesIO(figure.screenshot())).convert("L"))
        assert np.percentile(shades, 95) > 200
        assert shades.min() < 80


def test_on_paper_nothing_is_cut_off_or_given_away(tab, source):
    def places():
        return tab.evaluate("[...document.querySelectorAll('article .admonition')].map(b => b.id)")

    before, desktop = places(), tab.viewport_size
    # A browser announces the printing first, and then lays the page out: here on A4.
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": 642, "height": 948})
    try:
        paper = tab.locator("article.bd-article").evaluate("""article => {
            const shown = selector =>
                [...article.querySelectorAll(selector)].filter(one => one.checkVisibility());
            const tooWide = one => one.getBoundingClientRect().right > innerWidth + 1;
            const fades = one => getComputedStyle(one).animationName != "none";
            const tag = /^Fig. [0-9.]+, frame [1-3] of [23], with the slider/;
            return {
                cut: shown("table, img, pre, mjx-math").filter(tooWide).map(one => one.outerHTML),
                early: shown(":is(.answer, .solution):not(.print-back *)").length,
                solutions: shown(".print-back .solution > section").length,
                shut: shown(".ledger-fold:not([open]), .toggle-hidden").length,
                fading: shown("*").filter(fades).length,
                controls: shown("input, button, .tag_hide-input > details").length,
                empty: shown(".cell").filter(cell => !cell.offsetHeight).length,
                unlabelled: shown(".print-frame").filter(one => !tag.test(one.textContent)).length,
                frames: shown(".print-frames").map(frames => frames.children.length),
            };
        }""")
    finally:
        tab.evaluate("dispatchEvent(new Event('afterprint'))")
        tab.emulate_media(media="screen")
        tab.set_viewport_size(desktop)
    frames = paper.pop("frames")
    assert len(frames) == tab.locator(".ecolab-explorer").count()
    assert set(frames) <= {2, 3}
    assert paper.pop("solutions") == len(source.exercises)
    assert {fault: found for fault, found in paper.items() if found} == {}
    assert places() == before


def test_chapters_download_as_plain_notebooks(source):
    file = SITE / f"{source.docname}.html"
    buttons = html(file).select("a.btn-download-notebook-button")
    assert len(buttons) == source.is_notebook
    for button in buttons:
        notebook = nbformat.read(file.parent / button["href"], as_version=4)
        nbformat.validate(notebook)
        words = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        assert re.findall(r"\{[\w:-]+\}`.*|^[`:]{3,}\{.*", words, flags=re.MULTILINE) == []


def test_numbers_run_on_and_agree_with_the_notebooks(source):
    page = html(SITE / f"{source.docname}.html")
    numbers = [tag.text.strip() for tag in page.select("article h1 .section-number")]
    assert numbers == ([f"{source.number}."] if source.number else [])
    for label, number in source.exercises.items():
        assert page.find(id=label).select_one(".caption-number").text.split()[1] == number
    for label, number in source.equations.items():
        assert page.find(id=f"equation-{label.lower()}").span.text.startswith(f"({number})")


def test_no_error_or_outside_request_so_far(tab):
    assert tab.faults == []


def test_search_from_the_front_page_finds_allee(server, new_tab):
    tab = new_tab(server)
    tab.goto(f"{server}/")
    tab.wait_for_url("**/welcome.html")
    tab.locator(".search-button__button:visible").first.click()
    tab.locator("input[name=q]:visible").fill("Allee")
    tab.keyboard.press("Enter")
    tab.locator('ul.search a[href*="growth.html"]').first.click()
    expect(tab.locator("article h1")).to_contain_text("Growth")
    assert tab.faults == []
    tab.close()


def test_the_welcome_picture_moves_only_if_the_reader_allows(server, new_tab):
    tab = new_tab(server)
    ball = "document.querySelector('.frontispiece circle').cx"
    tab.goto(f"{server}/{PAGES[0].docname}.html")
    assert tab.evaluate(f"{ball}.animVal.value == {ball}.baseVal.value")
    expect(tab.locator(".frontispiece button")).to_have_text("Play")

    tab.emulate_media(reduced_motion="no-preference")
    tab.reload()
    tab.wait_for_function(f"{ball}.animVal.value != {ball}.baseVal.value")
    tab.get_by_role("button", name="Pause").click()
    assert tab.evaluate("document.querySelector('.frontispiece svg').animationsPaused()")
    tab.close()


def test_the_menu_opens_on_a_phone(server, new_tab):
    tab = new_tab(server)
    tab.set_viewport_size({"width": 360, "height": 740})
    tab.goto(f"{server}/{PAGES[0].docname}.html")
    tab.locator(".primary-toggle:visible").click()
    tab.locator('dialog[open] a[href$="growth.html"]').click()
    expect(tab.locator("article h1")).to_contain_text("Growth")
    tab.close()
