"""Citations as "Author (year)", and their references, in plain Markdown."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from pybtex.database import Entry, parse_file
from pybtex.plugin import find_plugin
from pybtex.richtext import Text

from machinery.contents import BookError


@cache
def _style() -> Any:
    # Each look-up of a plugin reads the entry points of every installed package.
    return find_plugin("pybtex.style.formatting", "plain")(abbreviate_names=True)


class Bibliography:
    def __init__(self, file: Path) -> None:
        self._entries = parse_file(file).entries

    def cite(self, keys: list[str], role: str) -> str:
        works = [(self._authors(key), self._entry(key).fields.get("year", "n.d.")) for key in keys]
        if role in ("cite", "cite:p", "cite:ps"):
            return f"({'; '.join(f'{authors}, {year}' for authors, year in works)})"
        forms = {
            "cite:t": "{0} ({1})",
            "cite:ts": "{0} ({1})",
            "cite:author": "{0}",
            "cite:year": "{1}",
            "cite:yearpar": "({1})",
        }
        if role not in forms:
            raise BookError(f"a notebook cannot show the role {{{role}}}")
        return "; ".join(forms[role].format(*work) for work in works)

    def references(self, keys: Iterable[str]) -> str:
        works = _style().format_entries([self._entry(key) for key in keys])
        return "\n".join(f"- {work.text.render_as('text')}" for work in works)

    def _entry(self, key: str) -> Entry:
        if key not in self._entries:
            raise BookError(f"references.bib has no entry {key!r}")
        return self._entries[key]

    def _authors(self, key: str) -> str:
        people = self._entry(key).persons
        names = [
            str(Text.from_latex(" ".join(person.prelast_names + person.last_names)))
            for person in people.get("author") or people.get("editor", [])
        ]
        return f"{names[0]} *et al.*" if len(names) > 2 else " and ".join(names)
