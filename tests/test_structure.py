"""What import-linter's layers do not hold: cycles inside a layer or in C, and modules' names."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MODULES = [p for p in (ROOT / "fastwarranty").rglob("*") if p.suffix in (".py", ".pyx")]
HEADERS = list((ROOT / "csrc").rglob("*.h"))


def imported_by(path):
    """Those for type checkers alone count too."""
    if path.suffix == ".pyx":
        names = re.findall(r"^from fastwarranty\._kernels\.(\w+) c?import", path.read_text(), re.M)
        return {ROOT / "fastwarranty" / "_kernels" / f"{name}.pyx" for name in names} - {path}
    found = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                places = [
                    source / f"{name.name}.py",
                    source.with_suffix(".py"),
                    source / "__init__.py",
                ]
                found |= set([place for place in places if place.exists()][:1])
    return found


def included_by(path):
    names = re.findall(r'^#include "(.+)"', path.read_text(), re.M)
    return {(path.parent / name).resolve() for name in names}


@pytest.mark.parametrize(("files", "needs"), [(MODULES, imported_by), (HEADERS, included_by)])
def test_there_is_no_cycle(files, needs):
    graph = {path: needs(path) for path in files}
    assert sum(map(len, graph.values())) > len(files)
    TopologicalSorter(graph).prepare()


def test_no_header_declares_what_a_later_one_defines():
    """That would hide a cycle from the includes."""
    for path in HEADERS:
        for name in re.findall(r"^static [^=({;]*?(\w+)\([^{;]*\);", path.read_text(), re.M):
            assert re.search(rf"\b{name}\([^{{;]*\)\s*{{", path.read_text()), (path.name, name)


def test_no_two_modules_have_one_name():
    names = Counter(path.stem for path in MODULES if path.stem != "__init__")
    assert [name for name, times in names.items() if times > 1] == []
