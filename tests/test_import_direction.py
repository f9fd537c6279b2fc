"""The source follows the order of packages in docs/architecture.md."""

import ast
import functools
import graphlib
import re
from importlib.util import resolve_name
from pathlib import Path

from processes import ROOT

PACKAGE = ROOT / "wflo_mpi"
ENTRY_POINTS = {"__init__", "__main__"}  # they stand above all, and hand out what lies below


def levels():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    (order,) = re.findall(r"^order: (.*)", page, re.MULTILINE)
    return {name.strip(): level for level, names in enumerate(order.split("<")) for name in names.split(",")}


def imports(source, package):
    """The full name of all that is imported, at the top, in a function or only for type checking."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@functools.cache
def imports_by_module():
    return {
        path.relative_to(PACKAGE).with_suffix(""): set(
            imports(path.read_text(encoding="utf-8"), ".".join(path.parent.relative_to(ROOT).parts))
        )
        for path in PACKAGE.rglob("*.py")
    }


def against_the_order(importer, names):
    """The public names of `wflo_mpi` itself lead anywhere, so only its version may be imported."""
    level = levels()
    allowed = {importer, "__version__", *(name for name in level if level[name] < level[importer])}
    parts = {name: [*name.split("."), ""] for name in names}
    return sorted(name for name in names if parts[name][0] == "wflo_mpi" and parts[name][1] not in allowed)


def test_the_order_names_every_package():
    assert {module.parts[0] for module in imports_by_module()} - ENTRY_POINTS == set(levels())


def test_a_package_imports_only_those_to_its_left():
    found = {
        str(module): wrong
        for module, names in imports_by_module().items()
        if module.parts[0] not in ENTRY_POINTS and (wrong := against_the_order(module.parts[0], names))
    }
    assert found == {}


def test_every_way_to_import_is_seen():
    source = """
import numpy, wflo_mpi
from wflo_mpi import __version__, errors, optimize
from .energy import EnergyModel
def late():
    import wflo_mpi.cli.main
    from ..formats import table
"""
    assert against_the_order("physics", set(imports(source, "wflo_mpi.physics"))) == [
        "wflo_mpi",
        "wflo_mpi.cli.main",
        "wflo_mpi.formats.table",
        "wflo_mpi.optimize",
    ]


def test_one_module_imports_mpi4py():
    importers = [
        module.as_posix()
        for module, names in imports_by_module().items()
        if any(name.split(".")[0] == "mpi4py" for name in names)
    ]
    assert importers == ["islands/ranks/mpi"]


def cycle_in(imported):
    """Of modules that import each other in a circle, or None."""
    dotted = {".".join(("wflo_mpi", *module.parts)): names for module, names in imported.items()}
    graph = {
        module: {other for name in names for other in (name, name.rpartition(".")[0]) if other in dotted}
        for module, names in dotted.items()
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other_in_a_circle():
    assert cycle_in({Path("a/b"): {"wflo_mpi.a.c.name"}, Path("a/c"): {"wflo_mpi.a.b"}})
    assert cycle_in(imports_by_module()) is None
