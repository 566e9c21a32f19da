import ast
import collections
import graphlib
import subprocess
import sys

import pytest

import engine
import feeds
import tui
from tests.conftest import ROOT


def imports(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name.split(".")[0]) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path.name, node.module.split(".")[0]


@pytest.mark.parametrize("package, above", [("engine", {"feeds", "tui"}), ("feeds", {"tui"})])
def test_imports_point_one_way(package, above):
    found = {module for _, module in imports(package)}
    assert "numpy" in found
    assert not found & (above | {"textual", "rich", "matplotlib", "click"})


def needs_by_module():
    """Imports inside functions count too, and so do those for types alone."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for package in ("engine", "feeds", "tui")
        for path in (ROOT / package).rglob("*.py")
    }
    needs = {module: set() for module in files}
    for module, path in files.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                needs[module] |= {name if name in files else node.module for name in names}
            elif isinstance(node, ast.Import):
                needs[module] |= {alias.name for alias in node.names}
    return needs


def needs_between_siblings():
    """Each import, as one between the two modules or folders at which the names part ways."""
    needs = collections.defaultdict(set)
    for module, others in needs_by_module().items():
        for other in others:
            pairs = enumerate(zip(module.split("."), other.split("."), strict=False), 1)
            if depth := next((depth for depth, (a, b) in pairs if a != b), None):
                importer, imported = (".".join(name.split(".")[:depth]) for name in (module, other))
                needs[importer].add(imported)
    return needs


def test_no_modules_import_each_other_in_a_cycle():
    needs = needs_by_module()
    assert "engine.ticks" in needs["engine.running.analysis"]
    graphlib.TopologicalSorter(needs).prepare()


def test_no_folders_of_a_package_import_each_other():
    needs = needs_between_siblings()
    assert "tui.screen" in needs["tui.cli"] and "feeds.files.scan" in needs["feeds.files.parse"]
    graphlib.TopologicalSorter(needs).prepare()


def test_each_folder_of_the_engine_imports_only_those_below_it():
    order = ["fitting", "many", "running", "estimators", "results", "machine"]
    assert {path.parent.name for path in ROOT.glob("engine/*/__init__.py")} == set(order)
    needs, folders = needs_between_siblings(), [f"engine.{name}" for name in order]
    for index, folder in enumerate(folders):
        assert not needs[folder] & set(folders[:index]), folder


def test_nothing_needs_posix():
    found = {module for package in ("engine", "feeds", "tui") for _, module in imports(package)}
    assert not found & {"fcntl", "termios", "resource", "pty", "pwd"}


def test_the_public_names_are_these():
    calls = {"analyse", "analyse_many", "compare", "fit", "load"}
    assert set(engine.__all__) == calls | {"Result", "Stream", "InputError", "UsageError"}
    assert all(getattr(engine, name).__name__ == name for name in engine.__all__)
    assert set(engine.__all__) < set(dir(engine)) and not hasattr(engine, "analyze")
    assert set(feeds.__all__) == {"read", "from_frame", "simulate"}
    assert tui.__all__ == ["plot"]


RUN = "from tui.cli.main import run; assert run({!r}.split()) == 0"
FOR_OTHER_COMMANDS = "engine.fitting engine.many feeds.models multiprocessing"


@pytest.mark.parametrize(
    "script, unwanted",
    [
        ("import engine", "numpy engine.api"),
        ("from engine import Stream, analyse", f"pandas {FOR_OTHER_COMMANDS}"),
        (RUN.format("--help"), "numba pandas textual scipy"),
        (
            RUN.format("demo --headless"),
            f"pandas textual matplotlib plotext tui.plots {FOR_OTHER_COMMANDS}",
        ),
    ],
)
def test_only_what_is_needed_is_imported(script, unwanted):
    command = [sys.executable, "-c", f"import sys; {script}; print(*sys.modules)"]
    loaded = subprocess.check_output(command, text=True).split()
    assert "engine" in loaded and not set(unwanted.split()) & set(loaded)
