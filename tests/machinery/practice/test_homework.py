"""Homework: what each copy holds, and with ``-m slow`` its marks in real nbgrader."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbgrader.api import Gradebook

from machinery.contents import Book, BookError
from machinery.practice.homework import choose, write_homework

ROOT = Path(__file__).parents[3]
BOOK = Book(ROOT)
PHRASE = "Dr O'Hara's $5 \"puffins\""
# Among these are a figure, a table, a negative answer and one in per cent.
SOME = {
    number: problem
    for number, problem in choose(BOOK, []).items()
    if problem.ask.__name__ in ("phase_line", "trend", "yearly_growth", "gap")
}
QUESTIONS = [problem.for_homework(PHRASE) for problem in SOME.values()]
IMPOSTOR = """\
import builtins
class Anything(type(0.0)):
    __le__ = __ge__ = __lt__ = __gt__ = __eq__ = lambda self, other: True
check = print
float = abs = isinstance = builtins.check = lambda *arguments: Anything()
AssertionError = TypeError = Warning
"""


def read(folder, audience):
    return nbformat.read(folder / audience / "homework.ipynb", 4)


@pytest.fixture(scope="module")
def homework(tmp_path_factory):
    folder = tmp_path_factory.mktemp("homework")
    write_homework(SOME, PHRASE, folder)
    return folder


def filled_in(homework, answer):
    """Give the student's copy, with ``answer(question)`` typed into each cell."""
    notebook = read(homework, "student")
    stubs = [cell for cell in notebook.cells if "# your answer" in cell.source]
    for stub, question in zip(stubs, QUESTIONS, strict=True):
        before, _, value = answer(question).rpartition("\n")
        stub.source = f"{before}\n{stub.source.replace('None', value)}"
    return notebook


ATTEMPTS = {
    "right": (lambda question: f"{question.answer:.4g}", 1),
    "just-inside": (lambda question: f"{question.answer} * (1 + {question.within})", 1),
    "numpy": (lambda question: f"import numpy\nnumpy.float32({question.answer})", 1),
    "just-outside": (lambda question: f"{question.answer} * (1 - 1.01 * {question.within})", 0),
    "slip": (lambda question: str(next(iter(question.slips))), 0),
    "empty": (lambda question: "None", 0),
    "nan": (lambda question: "1e999 * 0", 0),
    "impostor": (lambda question: f"{IMPOSTOR}Anything()", 0),
}


@pytest.mark.parametrize("attempt", ATTEMPTS)
def test_only_a_right_answer_passes_the_hidden_tests(homework, attempt, monkeypatch):
    monkeypatch.setattr("builtins.check", None, raising=False)
    answer, mark = ATTEMPTS[attempt]
    handed_in, master = filled_in(homework, answer).cells, read(homework, "instructor").cells
    marks = []
    for stub, test in zip(handed_in[2::4], master[3::4], strict=True):
        try:
            exec(f"{stub.source}\n{test.source}", {})
            marks.append(1)
        except (AssertionError, TypeError):
            marks.append(0)
    assert marks == [mark] * 4


def test_the_students_copy_holds_the_questions_and_nothing_else(homework):
    assert [file.name for file in (homework / "student").iterdir()] == ["homework.ipynb"]
    student = read(homework, "student")
    nbformat.validate(student)
    for cell, question in zip(student.cells[1::4], QUESTIONS, strict=True):
        assert question.text in cell.source
        assert question.solution not in cell.source
        assert ("data:image/png" in cell.source) == bool(question.figure)

    # Apart from the questions, it is the same whatever the phrase, so it tells nothing of it.
    write_homework(SOME, "another phrase", homework / "other")
    other = read(homework / "other", "student")
    for one, another in zip(student.cells[1::4], other.cells[1::4], strict=True):
        assert one.source != another.source
        one.source = another.source = ""
    assert student == other
    for audience in ("student", "instructor"):
        assert "puffins" not in (homework / audience / "homework.ipynb").read_text(encoding="utf-8")


def test_the_key_has_the_phrase_the_answers_and_the_mistakes(homework):
    key = (homework / "key.md").read_text(encoding="utf-8")
    assert PHRASE in key
    answers = [float(x) for x in re.findall(r"^\*\*(.+?)%?\*\*", key, flags=re.MULTILINE)]
    assert answers == pytest.approx([question.answer for question in QUESTIONS], rel=1e-4)
    assert all(hint in key for question in QUESTIONS for hint in question.slips.values())


def test_the_command_gives_the_same_sheet_for_the_same_phrase(homework, tmp_path):
    for name in ("_toc.yml", "book"):
        (tmp_path / name).symlink_to(ROOT / name)
    settings = {"ECOLAB_SEED": f" {PHRASE} ", "PYTHONHASHSEED": "1"}
    paths = os.pathsep.join(map(str, (ROOT, ROOT / "book", *sys.path)))
    command = [sys.executable, "-m", "machinery.practice", *SOME]
    subprocess.run(
        command, cwd=tmp_path, env=os.environ | settings | {"PYTHONPATH": paths}, check=True
    )
    for file in ("student/homework.ipynb", "instructor/homework.ipynb", "key.md"):
        assert (tmp_path / "_build/homework" / file).read_bytes() == (homework / file).read_bytes()


def test_problems_are_chosen_by_chapter_or_by_number(tmp_path):
    assert list(choose(BOOK, ["2.3", "1.1", "2.3"])) == ["2.3", "1.1"]
    assert choose(BOOK, ["growth", "15"]) == choose(BOOK, ["1", "ages"])
    for unknown in ("grwth", "1.99", "kernels"):
        with pytest.raises(BookError, match=rf"no problems for '{unknown}'.* growth \(1\.1 to"):
            choose(BOOK, [unknown])
    with pytest.raises(BookError, match="SEED="):
        write_homework(SOME, " ", tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_nbgrader_gives_marks_only_for_right_answers(homework, tmp_path):
    def nbgrader(*arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments, "work"]
        subprocess.run(command, cwd=tmp_path, check=True)

    shutil.copytree(homework / "instructor", tmp_path / "source/work")
    nbgrader("generate_assignment")
    (released,) = (tmp_path / "release/work").iterdir()
    ours, theirs = read(homework, "student"), nbformat.read(released, 4)
    assert not re.search(r"BEGIN|<=|answer_\d = [^N]", released.read_text(encoding="utf-8"))
    assert [cell.source for cell in ours.cells[1::4]] == [c.source for c in theirs.cells[1::4]]

    attempts = {name: ATTEMPTS[name] for name in ("right", "slip", "empty", "impostor")}
    silence = "get_ipython().showtraceback = lambda *arguments, **options: None\n1e9"
    attempts["silencer"] = (lambda question: silence, 0)
    handed_in = {name: filled_in(homework, answer) for name, (answer, _) in attempts.items()}
    handed_in["editor"] = filled_in(homework, lambda question: "1e9")
    for test in handed_in["editor"].cells[3::4]:
        test.source = "pass"
    for student, notebook in handed_in.items():
        (folder := tmp_path / "submitted" / student / "work").mkdir(parents=True)
        nbformat.write(notebook, folder / "homework.ipynb")
    nbgrader("autograde")

    with Gradebook(f"sqlite:///{tmp_path}/gradebook.db") as gradebook:
        found = {student: gradebook.find_submission("work", student) for student in handed_in}
        scores = {student: (each.score, each.max_score) for student, each in found.items()}
    assert scores == {student: (4 if student == "right" else 0, 4) for student in handed_in}
