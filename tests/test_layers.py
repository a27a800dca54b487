"""A folder imports only from those below it, and heavy libraries stay in their own folder."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import proged_widgets as pw

PACKAGE = Path(pw.__file__).parent
LAYERS = ["errors", "storage", "algebra", "grammar", "data", "search", "studies", "widgets"]
LAYERS += ["lessons", "commands", "cli", "__main__"]
CONFINED = {
    "numba": "search",
    "llvmlite": "search",
    "ipywidgets": "widgets",
    "bqplot": "widgets",
    "bqscales": "widgets",
}


def imports(source, package):
    """The full name of everything that the source imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def allowed(layer, name):
    library, _, inner = name.partition(".")
    if library != pw.__name__:
        return CONFINED.get(library, layer) == layer
    return inner == "__version__" or inner.split(".")[0] in LAYERS[: LAYERS.index(layer) + 1]


def violations(path, source):
    package = ".".join([pw.__name__, *path.parent.parts])
    layer = path.with_suffix("").parts[0]
    return [name for name in imports(source, package) if not allowed(layer, name)]


def test_every_module_keeps_to_its_layer():
    paths = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py")]
    paths.remove(Path("__init__.py"))
    found = {str(path): violations(path, (PACKAGE / path).read_text("utf-8")) for path in paths}
    assert "errors.py" in found
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from proged_widgets.search.run import Run",
        "from proged_widgets import search",
        "from ..data import dataset",
        "import proged_widgets as pw",
        "def f():\n    import numba",
        "from bqplot.marks import Lines",
    ],
)
def test_a_forbidden_import_is_noticed(source):
    assert violations(Path("grammar/rules.py"), source)
