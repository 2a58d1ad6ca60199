"""A package imports only from those above it, at its head or inside a function."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "python" / "umid"
# Of two on one line, the later may use the earlier: the command starts the window.
LAYERS = """
    _kernels _scheduler arrays errors limits
    schemes
    dsp
    hcmi
    modems
    frames
    reception api
    recordings
    link lab
    pictures
    analysis
    widgets
    blocks
    gui cli
""".split()  # noqa: SIM905
PARTS = sorted(
    {path.relative_to(SOURCE).parts[0] for path in SOURCE.rglob("*.py")} - {"__init__.py"}
)


def imported_parts(source, package):
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        for name in names:
            if name.startswith("gnuradio.umid.") and not name.endswith(".__version__"):
                yield name.split(".")[2]


@pytest.mark.parametrize("part", PARTS)
def test_no_import_runs_upward(part):
    allowed = LAYERS[: LAYERS.index(part.removesuffix(".py")) + 1]
    upward = []
    for path in [SOURCE / part] if part.endswith(".py") else (SOURCE / part).rglob("*.py"):
        package = ".".join(["gnuradio", *path.parent.relative_to(SOURCE.parent).parts])
        found = set(imported_parts(path.read_text(), package)) - set(allowed)
        upward += [f"{path.relative_to(SOURCE)} imports {name}" for name in found]
    assert not upward


@pytest.mark.parametrize(
    "source",
    [
        "from ..cli.table import Table",
        "def lazy():\n    from .. import cli",
        "import gnuradio.umid.cli.table",
        "from gnuradio.umid import cli",
    ],
)
def test_every_way_to_import_is_seen(source):
    assert list(imported_parts(source, "gnuradio.umid.dsp")) == ["cli"]
