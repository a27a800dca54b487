"""Imports go down the layers and never in a circle, and heavy libraries stay in their folder."""

import ast
import pkgutil
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import proged_widgets as pw

PACKAGE = Path(pw.__file__).parent
LAYERS = ["host", "loading", "errors", "storage", "decoding", "algebra", "units", "grammar", "data"]
LAYERS += ["kernels", "fitting", "tidying", "search", "dynamics", "results", "studies", "widgets"]
LAYERS += ["lessons", "commands", "cli", "__main__"]
CONFINED = {
    "numba": "kernels",
    "pint": "units",
    "llvmlite": "kernels",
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


def circle(sources):
    """Modules that import each other in a circle, if any do. `sources` go by their paths."""
    names = {path: ".".join([pw.__name__, *path.with_suffix("").parts]) for path in sources}
    names = {path: name.removesuffix(".__init__") for path, name in names.items()}
    modules, graph = set(names.values()), {}
    for path, source in sources.items():
        imported = imports(source, ".".join([pw.__name__, *path.parent.parts]))
        graph[names[path]] = {n if n in modules else n.rpartition(".")[0] for n in imported}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_files_import_each_other_in_a_circle():
    paths = PACKAGE.rglob("*.py")
    assert circle({path.relative_to(PACKAGE): path.read_text("utf-8") for path in paths}) == []


@pytest.mark.parametrize(
    "back",
    [
        "from proged_widgets.data.a import thing",
        "def f():\n    from proged_widgets.data import a",
        "if TYPE_CHECKING:\n    from .a import Thing",
    ],
)
def test_a_circle_is_noticed(back):
    sources = {"a": "from .b import x", "b": "from proged_widgets.data.c import y", "c": back}
    assert len(set(circle({Path(f"data/{name}.py"): code for name, code in sources.items()}))) == 3


def test_each_folder_says_what_it_is_for():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))), folder


@pytest.mark.parametrize(
    "name",
    [
        *(f"proged_widgets:{name}" for name in pw.__all__),
        "proged_widgets.grammar.templates:template",
        "proged_widgets.lessons:check",
        "proged_widgets.studies.experiment:summary",
        "proged_widgets.studies.theory:expected_samples",
        "proged_widgets.search.warmup:warm_up",
    ],
)
def test_a_released_name_is_still_there(name):
    assert callable(pkgutil.resolve_name(name))
