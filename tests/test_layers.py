"""The subpackages meet only at names without an underscore, and imports never go in a circle."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import ecolab

ROOT = Path(ecolab.__file__).parent
PARTS = {
    folder.name: [ast.parse(file.read_text("utf-8")) for file in folder.rglob("*.py")]
    for folder in ROOT.iterdir()
    if (folder / "__init__.py").exists() and folder.name != "_kernels"
}
LEVELS = {"data": 0, "models": 0, "sweeps": 1, "display": 3, "_cli": 4}


def private(name):
    return name.startswith("_") and not name.startswith("__")


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("ecolab"):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


@cache
def everything(part):
    return [node for tree in PARTS[part] for node in ast.walk(tree)]


@pytest.mark.parametrize("part", PARTS)
def test_no_part_imports_anothers_private_module(part):
    others = PARTS.keys() - {part}
    paths = imports(everything(part))
    assert [path for path in paths if path[1] in others and any(map(private, path[2:]))] == []


@pytest.mark.parametrize("part", PARTS)
def test_no_part_reads_a_private_attribute_that_it_does_not_define(part):
    # These belong to named tuples and to Dask.
    used, defined = set(), {"_asdict", "_fields", "_replace", "_client"}
    for node in everything(part):
        if isinstance(node, ast.Attribute):
            (used if isinstance(node.ctx, ast.Load) else defined).add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
    assert set(filter(private, used - defined)) == set()


@pytest.mark.parametrize("part", PARTS)
def test_loading_a_part_loads_none_above_it(part):
    loaded = {path[1] for path in imports(node for tree in PARTS[part] for node in tree.body)}
    above = {other for other in PARTS if LEVELS.get(other, 2) > LEVELS.get(part, 2)}
    assert loaded & above == set()


def executed(node):
    """Walk a module, into its functions too, but not into what only a type checker reads."""
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from executed(child)


@cache
def module_graph():
    """Map each module, as a tuple of names below ecolab, to the modules that it imports."""
    files = {}
    for file in ROOT.rglob("*.py"):
        names = file.relative_to(ROOT).with_suffix("").parts
        files[names] = ast.parse(file.read_text("utf-8"))

    def module_of(path):
        return next((m for m in (path, path[:-1], (*path[:-1], "__init__")) if m in files), None)

    return {
        module: {module_of(tuple(path[1:])) for path in imports(executed(tree))} - {module, None}
        for module, tree in files.items()
    }


def test_no_modules_import_each_other_in_a_circle():
    graph = module_graph()
    assert ("inference", "filtering", "_fit") in graph["inference", "_fit"]
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("depth", [1, 2])
def test_no_folders_import_each_other_in_a_circle(depth):
    """At each depth, a folder counts as one, and a file beside it as another."""
    graph = {}
    for module, imported in module_graph().items():
        # A package's own __init__ only lends its names, lazily.
        others = {m[:depth] for m in imported if m[:depth][-1] != "__init__"}
        # A result's plot() may ask display to draw it. Nothing is computed that way round.
        if module == ("models", "stability", "_branches"):
            others.discard(("display",))
        graph.setdefault(module[:depth], set()).update(others - {module[:depth]})
    TopologicalSorter(graph).prepare()
