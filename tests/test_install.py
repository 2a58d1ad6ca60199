"""What `./run`, pip and CMake set up."""

import ast
import os
import pty
import re
import shutil
import subprocess
import sys
from contextlib import suppress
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


FAKE_CMAKE = """#!/bin/sh
[ "$1" = --build ] || exit 0
for done in 10 30 40 80; do echo "[ $done%] Building CXX object part$done.o"; done
echo "part80.cc: error"
exit 2
"""


@pytest.mark.parametrize("is_terminal", [False, True])
def test_run_shows_a_builds_progress_and_its_failure(tmp_path, is_terminal):
    shutil.copy(ROOT / "run", tmp_path)
    (programs := tmp_path / ".venv" / "bin").mkdir(parents=True)
    (programs / "python").symlink_to(sys.executable)
    (programs / "cmake").touch(0o755)
    (programs / "cmake").write_text(FAKE_CMAKE)
    (tmp_path / ".venv" / "environment.stamp").write_text(f"{tmp_path.resolve()}\n")
    screen, writer = pty.openpty() if is_terminal else os.pipe()
    environment = os.environ | {"PATH": f"{programs}:{os.environ['PATH']}"}
    result = subprocess.run(
        tmp_path / "run", stdout=subprocess.PIPE, stderr=writer, env=environment
    )
    os.close(writer)
    shown = b""
    with suppress(OSError), open(screen, "rb", 0) as file:
        while data := file.read(4096):
            shown += data
    assert result.returncode and not result.stdout and b"part80.cc: error" in shown
    pattern = rb" s  \[ (\d+)%" if is_terminal else rb"run: building, (\d+)%"
    assert list(map(int, re.findall(pattern, shown))) == (
        [10, 30, 40, 80] if is_terminal else [30, 80]
    )
