"""Write the records that test_release.py reads, into a folder named for the installed version.

Run it with Python 3.11, where `import ecolab` finds the release: python tests/release/record.py
"""

import contextlib
import inspect
import json
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import ecolab as eco
import ecolab_book

BOOK = Path(__file__).parents[2] / "book"


def imported_by(page):
    """Name what a notebook takes from ecolab_book or from within ecolab, which must stay too."""
    text = page.read_text(encoding="utf-8")
    for module, names in re.findall(
        r"^from (ecolab_book\S*|ecolab\S*\._\S*) import (.+)", text, re.M
    ):
        for name in names.split(", "):
            if (BOOK / module / f"{name}.py").exists():
                yield from (
                    f"{module}.{name}:{used}"
                    for used in re.findall(rf"(?<![\w/.-]){name}\.(\w+)", text)
                )
            else:
                yield f"{module}:{name}"


def public_names(module, prefix):
    functions = inspect.getmembers(module, inspect.isfunction)
    own = [name for name, f in functions if f.__module__ == module.__name__ and name[0] != "_"]
    for name in getattr(module, "__all__", own):
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_names(value, f"{prefix}{name}.")
        else:
            yield prefix + name


def write(name, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record():
    import programs
    import surface

    names = [*public_names(eco, "ecolab:"), *public_names(ecolab_book, "ecolab_book:")]
    names += sorted({name for page in BOOK.glob("*/*.md") for name in imported_by(page)})
    write("names.json", {name: surface.entry(pkgutil.resolve_name(name)) for name in names})
    write(
        "members.json", {name: surface.members(make()) for name, make in programs.OBJECTS.items()}
    )
    write("flags.json", surface.flags())
    numbers = {name: programs.columns(run()) for name, (_, run) in programs.NUMBERS.items()}
    write("numbers.json", numbers)

    seeds = {"axis": programs.seeds()}
    for name, call in programs.SWEEPS.items():
        seeds[name] = eco.spatial.sweep(**call(), checkpoint=f"checkpoints/{name}").seeds
    write("seeds.json", seeds)

    programs.GULLS.to_csv("gulls.csv", lineterminator="\n")
    command = [sys.executable, "-c", "import ecolab._cli as cli; cli.main()", *programs.COMMAND]
    Path("report.json").write_bytes(subprocess.check_output(command))
    shutil.copy(Path(ecolab_book.__file__).parent / "results" / "thresholds-species.csv", ".")


if __name__ == "__main__":
    folder = Path(__file__).parent / eco.__version__
    folder.mkdir()
    with contextlib.chdir(folder):
        record()
