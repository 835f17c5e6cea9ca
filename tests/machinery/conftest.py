import shutil
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def new_book(tmp_path_factory):
    """Make a small book with the real settings, from the text of each of its chapters."""

    def make(guides=None, **chapters):
        root = tmp_path_factory.mktemp("book")
        for folder in ("book/machinery", "book/_static"):
            shutil.copytree(ROOT / folder, root / folder)
        # Drawing their figures would take longer than the rest of a build.
        (root / "book/machinery/practice/problems/growth.py").unlink()
        for file in ("_config.yml", "pyproject.toml", "book/references.bib"):
            shutil.copy(ROOT / file, root / file)
        pages = {"welcome": "# Welcome\n\n```{bibliography}\n```\n", **chapters}
        for name, text in pages.items():
            (root / f"book/{name}.md").write_text(text, encoding="utf-8")
        parts = [{"numbered": 1, "chapters": [{"file": f"book/{name}"}]} for name in chapters]
        if guides:
            (root / "docs").mkdir()
            for name, text in guides.items():
                (root / f"docs/{name}.md").write_text(text, encoding="utf-8")
            parts[-1]["chapters"][0]["sections"] = [{"glob": "docs/*"}]
        toc = {"format": "jb-book", "root": "book/welcome", "parts": parts}
        (root / "_toc.yml").write_text(yaml.dump(toc))
        return root

    return make


@pytest.fixture(scope="session")
def template():
    return (ROOT / "docs/chapter-template.md").read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def chapter(template):
    """Make a chapter's text from its name and body."""
    front_matter = template.partition("(template)=")[0]
    return lambda name, body: f"{front_matter}({name})=\n# {name.title()}\n\n{body}\n"


@pytest.fixture(autouse=True, scope="session")
def no_outside_settings():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("REPOSITORY", "SOLUTIONS", "CHAPTER"):
            patch.delenv(f"ECOLAB_{name}", raising=False)
        yield
