"""What `./run`, pip and CMake set up."""

import ast
import re
import subprocess
import sys
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_gnu_radio_keeps_the_libraries_that_it_was_built_with():
    qtgui = pytest.importorskip("gnuradio.qtgui")
    assert hasattr(qtgui, "AzElPlot") and hasattr(qtgui, "DistanceRadar")


def test_every_imported_library_is_declared():
    declared = set(re.findall(r'"([\w-]+)[^"]*"', (ROOT / "pyproject.toml").read_text().lower()))
    imported = set()
    for path in (ROOT / "python").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    providers = packages_distributions() | {"zmq": ["pyzmq"]}
    outside = imported - sys.stdlib_module_names - {"gnuradio", "pmt"}
    names = {name: {name, *providers.get(name, ())} for name in outside}
    assert [name for name in names if declared.isdisjoint(map(str.lower, names[name]))] == []


def test_cmake_refuses_msvc_in_one_line(tmp_path):
    (pretence := tmp_path / "msvc.cmake").write_text("set(MSVC TRUE)\n")
    command = ["cmake", "-S", ROOT, "-B", tmp_path, f"-DCMAKE_PROJECT_INCLUDE={pretence}"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode and "WSL" in result.stderr and result.stderr.count("Error") == 1
