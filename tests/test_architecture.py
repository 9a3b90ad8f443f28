"""Imports run one way, models stay free of input and output, and the public names stay put."""

import ast
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import filedrawer as fd

PACKAGE = Path(fd.__file__).parent
MODELS = ["inference", "standard", "papers", "extensions"]
SHELLS = ["plot", "report", "display", "cli"]
LAYERS = ["errors", "notes", "checks", "tables", *MODELS, "simulation", "reading", *SHELLS]
MODULES = [path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE or path.stem in LAYERS]
DRAWING = {"matplotlib", "seaborn", "ipywidgets", "IPython", "jinja2"}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "use absolute imports"
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.relative_to(PACKAGE).as_posix())
def test_a_module_imports_only_from_the_layers_before_it(path):
    layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    tree = ast.parse(path.read_text(encoding="utf-8"))
    allowed = [*LAYERS[: LAYERS.index(layer) + 1], "__version__"]
    drawing = layer in SHELLS
    for top, *rest in imported(tree):
        assert drawing or top not in DRAWING
        if top == "filedrawer":
            # The top level holds every model, so only what comes after them may use it.
            whole = not rest and LAYERS.index(layer) >= LAYERS.index("simulation")
            assert whole or rest[0] in allowed
    if layer in MODELS:
        calls = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
        names = {getattr(call, "id", getattr(call, "attr", "")) for call in calls}
        assert not names & {"print", "open", "read_csv", "read_text", "read_excel", "load"}


def test_fitting_a_model_loads_no_reader_and_nothing_slow():
    code = "import sys, filedrawer as fd; fd.fit_glmm(fd.load('ivd')); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not set(loaded.stdout.split()) & (DRAWING | {"arviz", "emcee", "openpyxl", "joblib"})
    assert "filedrawer.reading" not in loaded.stdout.split()


def test_the_map_from_the_papers_names_functions_that_exist():
    maps = sorted((Path(fd.__file__).parent / "papers").glob("*/README.md"))
    names = re.findall(r"`(\w+\.[\w.]+)`", "".join(one.read_text("utf-8") for one in maps))
    assert len(maps) == 5
    assert len(names) > 60
    assert all(callable(pkgutil.resolve_name(f"filedrawer.{name}")) for name in names)
