"""Join the site's pages into one document, with a cover, contents and a place for the answers."""

import base64
import io
import posixpath
import re
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from urllib.parse import unquote, urlsplit

import yaml
from bs4 import BeautifulSoup, Tag
from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup
from PIL import Image

import ecolab
from machinery.contents import Book, BookError, Page
from machinery.repository import find_repository

_SITE_ONLY = ("api", "guides")
_LEFT_OUT = (
    "script, style, form, button, .headerlink, .ecolab-explorer, .tag_hide-input > details, "
    ".toctree-wrapper, .pdf-link, section:has(> .practice)"
)
# What print.js moves to the back: its place there, its class, and its heading.
_BACK = (
    ("answers", ".answer", "Answers to the predictions"),
    ("solutions", ".solution", "Solutions to the exercises"),
)


@dataclass(frozen=True)
class PrintedPage:
    id: str
    title: str
    part: str
    html: str
    # The identity of each section, and its heading as HTML.
    sections: list[tuple[str, str]] = field(default_factory=list)
    is_from_site: bool = True


def whole_book(book: Book, site: Path, pages: list[Page]) -> str:
    pages = [page for page in pages if page.name not in _SITE_ONLY]
    articles = {page: _article(site, page) for page in pages}
    targets = {str(tag["id"]) for article in articles.values() for tag in article.select("[id]")}
    for page, article in articles.items():
        _relink(article, page, {other.docname: other for other in pages}, targets)
    printed = [_printed(page, article) for page, article in articles.items()]
    printed += _back_matter(articles)

    settings = yaml.safe_load((book.root / "_config.yml").read_text(encoding="utf-8"))
    name, _, subject = settings["title"].partition(": ")
    repository = find_repository(book.root)
    has_solutions = any(page.id == "solutions" for page in printed)
    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
    templates.filters["css_string"] = _css_string
    front = site / f"{book.pages[0].docname}.html"
    sheets = _parsed(front).select('link[rel="stylesheet"]')
    return templates.get_template("whole_book.html").render(
        title=settings["title"],
        name=name,
        subject=subject[:1].upper() + subject[1:],
        author=settings["author"],
        version=ecolab.__version__,
        licence=settings["sphinx"]["config"]["html_theme_options"].get("extra_footer", ""),
        # Like the site, a book without solutions does not lead to the chapters' sources.
        repository=repository.url if repository and has_solutions else "",
        has_solutions=has_solutions,
        static=(site / "_static").as_uri(),
        sheets=[_file_address(front, str(sheet["href"])) for sheet in sheets],
        pages=printed,
    )


def _parsed(file: Path) -> BeautifulSoup:
    if not file.exists():
        raise BookError(f"There is no {file}. Build the site first, with: make book")
    return BeautifulSoup(file.read_text(encoding="utf-8"), "html.parser")


def _file_address(page: Path, link: str) -> str:
    return (page.parent / unquote(urlsplit(link).path)).resolve().as_uri()


def _identity(page: Page, anchor: str = "") -> str:
    """Give a name that is unique in the whole book, and is safe in CSS and in a PDF."""
    return re.sub(
        r"[^A-Za-z0-9-]", "-", f"in-{page.name}--{anchor}" if anchor else f"in-{page.name}"
    )


def _css_string(text: str) -> Markup:
    return Markup('"' + re.sub(r'["\\<]', lambda sign: f"\\{ord(sign[0]):06x}", text) + '"')


def _article(site: Path, page: Page) -> Tag:
    file = site / f"{page.docname}.html"
    article = _parsed(file).select("article.bd-article")[0]
    for part in article.select(_LEFT_OUT):
        part.extract()
    for tag in article.select("[id]"):
        tag["id"] = _identity(page, str(tag["id"]))
    for tag in article.select("[clip-path]"):
        tag["clip-path"] = f"url(#{_identity(page, str(tag['clip-path'])[len('url(#') : -1])})"
    for image in article.select("img"):
        image["src"] = _picture(file, str(image["src"]))
        del image["loading"]
    return article


def _picture(page: Path, link: str) -> str:
    """Chromium copies a JPEG into a PDF, but stores a WebP's every pixel, at twice the size."""
    if urlsplit(link).scheme:
        return link
    if not link.endswith(".webp"):
        return _file_address(page, link)
    jpeg = io.BytesIO()
    with Image.open(page.parent / link) as frame:
        frame.save(jpeg, "jpeg", quality=88, subsampling="4:4:4", optimize=True)
    return f"data:image/jpeg;base64,{base64.b64encode(jpeg.getvalue()).decode()}"


def _relink(article: Tag, page: Page, printed: dict[str, Page], targets: set[str]) -> None:
    """Point links within the book, and tell a reader on paper where they lead."""
    for link in article.select("a[href]"):
        address = urlsplit(str(link["href"]))
        if address.scheme:
            continue
        path = posixpath.normpath(f"{posixpath.dirname(page.docname)}/{address.path}")
        other = printed.get(path.removesuffix(".html")) if address.path else page
        target = _identity(other, unquote(address.fragment)) if other else ""
        if not other or (address.fragment and target not in targets):
            link.insert_after(_where("on the site"))
            link.unwrap()
            continue
        link["href"] = f"#{target}"
        del link["title"]
        if other == page or link.select(".std-term"):
            continue
        if other.number:
            link.append(_where(f"ch. {other.number}"))
        elif other.part and link.select(".std-ref"):
            link.append(_where("appendix"))


def _where(words: str) -> BeautifulSoup:
    return BeautifulSoup(f'<span class="where"> [{words}]</span>', "html.parser")


def _title(article: Tag) -> str:
    return article.select("h1")[0].text


def _printed(page: Page, article: Tag) -> PrintedPage:
    sections = [
        (str(section["id"]), section.select("h2")[0].decode_contents())
        for section in article.select("section:has(> h2)")
        if page.number
    ]
    return PrintedPage(
        _identity(page), _title(article), page.part, article.decode_contents(), sections
    )


def _back_matter(articles: dict[Page, Tag]) -> list[PrintedPage]:
    back = []
    for kind, selector, heading in _BACK:
        places = "".join(
            f'<section id="{kind}--{_identity(page)}"><h2>{escape(_title(article))}</h2></section>'
            for page, article in articles.items()
            if article.select_one(f".admonition{selector}")
        )
        if places:
            html = f"<h1>{heading}</h1>{places}"
            back.append(PrintedPage(kind, heading, "Answers", html, is_from_site=False))
    return back
