"""The PDF, read back: a proof of two chapters, and with ``-m slow`` the whole book."""

import io
import os
import re
import subprocess
import sys
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from pypdf import PdfReader

from machinery.contents import Book, BookError
from machinery.pdf.assembly import whole_book
from machinery.pdf.printing import print_book

ROOT = Path(__file__).parents[2]
SITE = Path(os.environ.get("ECOLAB_SITE", ROOT / "_build/html")).resolve()
BOOK = Book(ROOT)


def squeezed(text):
    """Spaces and ligatures do not survive the trip through a PDF."""
    return re.sub(r"\s", "", unicodedata.normalize("NFKC", text))


def make_pdf(*chapters):
    command = [sys.executable, "-m", "machinery.pdf", "--site", SITE, *chapters]
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, text=True)


class Printed:
    def __init__(self, names):
        done = make_pdf(*names)
        assert done.returncode == 0, done.stderr
        self.file = SITE.parent / "proof.pdf" if names else SITE / "ecolab.pdf"
        self.chapters = [page for page in BOOK.notebooks(names) if page.number]
        self.reader = PdfReader(self.file)
        self.texts = [squeezed(page.extract_text()) for page in self.reader.pages]

    def page_of(self, target):
        return self.reader.get_destination_page_number(target) + 1

    def pages_with(self, words):
        return [n for n, text in enumerate(self.texts, 1) if squeezed(words) in text]


@pytest.fixture(
    scope="module",
    params=[("growth", "searching"), pytest.param((), marks=pytest.mark.slow)],
    ids=["proof", "whole"],
)
def printed(request):
    return Printed(request.param)


def bookmarks(printed):
    """Give each chapter's bookmark with those of its sections."""
    outline = printed.reader.outline
    for mark, after in zip(outline, [*outline[1:], None], strict=True):
        if not isinstance(mark, list):
            inner = after if isinstance(after, list) else []
            yield mark, [section for section in inner if not isinstance(section, list)]


def test_the_contents_give_the_page_that_each_heading_is_on(printed):
    page_of = printed.page_of
    contents, *marks = bookmarks(printed)
    listed = "".join(printed.texts[page_of(contents[0]) - 1 : page_of(marks[0][0]) - 1])
    numbered = [(mark, sections) for mark, sections in marks if mark.title[0].isdigit()]
    assert [squeezed(mark.title) for mark, _ in numbered] == [
        squeezed(f"{page.number}. {page.title}").replace("'", "’") for page in printed.chapters
    ]
    headings = [mark for mark, _ in marks] + [one for _, sections in numbered for one in sections]
    for mark in headings:
        assert re.search(rf"{re.escape(squeezed(mark.title))}{page_of(mark)}", listed), mark.title
        assert page_of(mark) in printed.pages_with(mark.title)


def test_each_exercise_names_the_page_of_its_solution_at_the_back(printed):
    back = printed.pages_with("Solution to Exercise")[0]
    assert printed.pages_with("Solution on page")[-1] < back
    targets = printed.reader.named_destinations
    for chapter in printed.chapters:
        for label, number in chapter.exercises.items():
            asked = printed.page_of(targets[f"/in-{chapter.name}--{label}"])
            solved = printed.pages_with(f"Solution to Exercise {number}")[0]
            assert asked in printed.pages_with(f"Exercise {number}")
            assert asked in printed.pages_with(f"Solution on page {solved}")
            assert solved in printed.pages_with(f"Question on page {asked}")


def test_every_link_leads_to_a_page_or_to_the_web(printed):
    links = [note.get_object() for page in printed.reader.pages for note in page.annotations or []]
    targets = {link["/Dest"] for link in links if "/Dest" in link}
    assert len(targets) > 50
    assert targets <= set(printed.reader.named_destinations)
    assert all(link["/A"]["/URI"].startswith("http") for link in links if "/A" in link)


def test_it_is_tagged_light_and_holds_what_it_should(printed):
    assert "/StructTreeRoot" in printed.reader.root_object
    assert printed.file.stat().st_size < 40e6
    assert printed.pages_with("The ecolab authors")[0] == 1
    assert printed.pages_with("Result Published Ours Verdict")
    for words in ("def draw_logistic", "Show the code", "New numbers", "\\(", "\\frac"):
        assert printed.pages_with(words) == []


@pytest.mark.parametrize("page", BOOK.notebooks([]), ids=lambda page: page.name)
def test_no_caption_needs_colour(page):
    # Red noise is no colour on the page.
    colour = r"\b(blue|vermilion|green|orange|purple|yellow|red(?!.noise))\b"
    captions = re.findall(r"^ +caption: (.*)", page.text, flags=re.MULTILINE)
    assert [caption for caption in captions if re.search(colour, caption, re.IGNORECASE)] == []


@pytest.fixture
def small_site(tmp_path):
    """Make a site whose first chapter has this content."""

    def make(content):
        front, chapter = (f"{page.docname}.html" for page in BOOK.pages[:2])
        (tmp_path / chapter).parent.mkdir(parents=True)
        (tmp_path / "_static").symlink_to(SITE / "_static")
        (tmp_path / front).write_bytes((SITE / front).read_bytes())
        (tmp_path / chapter).write_text(
            f'<article class="bd-article"><h1>A</h1>{content}</article>'
        )
        return whole_book(BOOK, tmp_path, BOOK.pages[1:2])

    return make


def test_a_formula_keeps_its_punctuation_on_its_line(small_site):
    # MathJax makes such a box, but its letters would be read back out of order.
    formula = '<span class="math"><span style="display: inline-block">N</span></span>'
    # The widths bring the formula to the very end of a line in some of the paragraphs.
    sentence = f"Let the size be {formula}, say."
    html = small_site("".join(f'<p style="width: {w}px">{sentence}</p>' for w in range(80, 140)))
    with ThreadPoolExecutor(1) as thread:
        reader = PdfReader(io.BytesIO(thread.submit(print_book, html).result()))
    lines = [line for page in reader.pages for line in page.extract_text().splitlines()]
    assert sum("say." in line for line in lines) == 60
    assert [line for line in lines if line.startswith(",")] == []


def test_a_site_without_solutions_gives_a_book_that_promises_none(small_site):
    html = small_site('<div class="exercise admonition"><p>Try it.</p></div>')
    assert "solution" not in BeautifulSoup(html, "html.parser").body.text.lower()


def test_what_would_be_cut_off_is_refused(small_site):
    html = small_site(f'<p style="white-space: nowrap"><code>{"too long " * 40}</code></p>')
    # Playwright allows one driver in a thread, and other tests have started theirs.
    with ThreadPoolExecutor(1) as thread, pytest.raises(BookError, match="Too wide, in growth"):
        thread.submit(print_book, html).result()
