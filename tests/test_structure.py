"""Rules that keep the package readable, beyond the layers that pyproject.toml holds."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

import grimp

from tests.running import ROOT


def test_no_two_classes_share_a_name():
    files = defaultdict(list)
    for path in sorted((ROOT / "nestedscr").rglob("*.py")):
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.ClassDef):
                files[node.name.lstrip("_")].append(path.relative_to(ROOT).as_posix())
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}


def test_no_module_imports_itself_through_others():
    """Imports inside functions count too. Those that only a type checker makes do not."""
    graph = grimp.build_graph("nestedscr", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules) > 100
