"""Run a chapter outside Sphinx, as a reader's notebook would."""

import json
import re
import tempfile
from dataclasses import replace

import jupytext
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook

from machinery.contents import Book, BookError, Page
from machinery.values import Values, cache_file, code_to_show, record, save

_EVAL = re.compile(r"\{eval\}(`+)(.+?)\1", re.DOTALL)


class EncryptedKernels(AsyncKernelManager):
    """Without this, every kernel warns that others on the machine could listen to it."""

    transport_encryption = "auto"


def expressions(text: str) -> list[str]:
    return [re.sub(r"\n *", " ", wrapped) for _, wrapped in _EVAL.findall(text)]


def run(page: Page, first: str = "") -> Values:
    """Run every cell and ``{eval}`` in order, in an empty folder, after the code ``first``."""
    cells = [new_code_cell(first)]
    for cell in jupytext.reads(page.text, "md:myst").cells:
        if cell.cell_type == "code":
            cells.append(cell)
            continue
        for expression in expressions(cell.source):
            cells.append(new_code_cell(code_to_show(expression), metadata={"eval": expression}))
    with tempfile.TemporaryDirectory() as folder:
        try:
            NotebookClient(
                new_notebook(cells=cells),
                kernel_name="python3",
                kernel_manager_class=EncryptedKernels,
                timeout=600,
                resources={"metadata": {"path": folder}},
            ).execute()
        except (CellExecutionError, DeadKernelError, TimeoutError) as error:
            raise BookError(f"{page.name} failed: {error}") from error

    values: Values = {}
    for cell in cells:
        if "eval" in cell.metadata:
            record(values, cell.metadata.eval, cell.outputs[-1].data["text/plain"])
    return values


def value_after(page: Page, expression: str, first: str) -> str:
    """Run the code ``first``, then a chapter, and then one more expression, in one kernel."""
    return run(replace(page, text=f"{page.text}\n\n{{eval}}`{expression}`"), first)[expression][-1]


def current_values(book: Book, page: Page) -> Values:
    """Take a chapter's values from an earlier run, unless it or the code has changed since."""
    file = cache_file(book.root, page.name, page.text)
    if not file.exists():
        print(f"Running {page.name}, for the numbers in its text", flush=True)
        save(file, run(page))
    return json.loads(file.read_text())
