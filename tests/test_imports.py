"""Imports point one way, as docs/architecture.md lists the parts."""

import ast
import functools
import graphlib
from pathlib import Path

import dss_ordgdp
from dss_ordgdp.support.garbage import never_collected

PACKAGE = Path(dss_ordgdp.__file__).parent
# Each part may import only from those before it.
ORDER = [
    "version",
    "errors",
    "results",
    "support",
    "settings",
    "options",
    "workers",
    "grid",
    "rdt",
    "hazards",
    "opendss",
    "workbook",
    "verifier",
    "formulation",
    "operation",
    "algorithms",
    "ac",
    "outages",
    "report",
    "storage",
    "pipeline",
    "api",
    "cli",
]


@functools.cache
@never_collected()  # Python 3.11's parser fails if a collection in its midst formats a traceback
def imports():
    """For each module, the modules of the package that it imports, also for type checking."""
    names = {path: path.relative_to(PACKAGE).with_suffix("").parts for path in PACKAGE.rglob("*.py")}
    modules = {parts[:-1] if parts[-1] == "__init__" else parts for parts in names.values()}
    found = {}
    for path, parts in names.items():
        targets = found[parts[:-1] if parts[-1] == "__init__" else parts] = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("dss_ordgdp")):
                written = tuple(node.module.split(".")) if node.module else ()
                base = parts[: -node.level] + written if node.level else written[1:]
                targets.update((*base, a.name) if (*base, a.name) in modules else base for a in node.names)
    return found


def test_no_part_imports_a_later_one():
    for module, targets in imports().items():
        if module and module != ("__main__",):
            assert all(ORDER.index(target[0]) <= ORDER.index(module[0]) for target in targets), module


def test_there_is_no_import_circle():
    assert list(graphlib.TopologicalSorter(imports()).static_order())


def test_the_verifier_shares_no_code_with_the_optimiser():
    used = {
        target for module, targets in imports().items() if module[:1] == ("verifier",) for target in targets
    }
    assert {target for target in used if target[0] != "verifier"} <= {("grid",), ("workers",)}
