"""The `umid` command. Each subcommand is a module with `add_arguments(parser)` and `run(args)`."""

from __future__ import annotations

import argparse
import ast
import gc
import io
import os
import re
import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from .. import __version__
from ..errors import UmidError, explain
from .terminal import CLOSED_PIPE, FAILED, INTERRUPTED, MISUSED, say

_COMMANDS = {
    "demo": "demo",
    "identify": "identify",
    "demodulate": "demodulate",
    "decode": "decode",
    "modulate": "modulate",
    "listen": "listen",
    "report": "report",
    "gui": "gui",
    "convert": "convert",
    "keygen": "keygen",
    "send": "send",
    "receive": "receive",
    "ber": "ber",
    "lab": "lab",
    "install-blocks": "companion",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    # Our matrices are small: threads only slow them, and take cores from other files.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        _drop_unwritten_output()
        return CLOSED_PIPE
    except Exception as error:
        _drop_unwritten_output()
        say(explain(error))
        return FAILED


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(allow_abbrev=False, **keywords)
        # So that -12.5k is a value, not an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        say(f"{message}; see `{self.prog} --help`")
        raise SystemExit(MISUSED)


def _dispatch(arguments: list[str]) -> int:
    if arguments and arguments[0] in _COMMANDS:
        module, command = _loaded(arguments[0])
        # Options may stand between files, which argparse cannot combine with subcommands.
        is_nested = getattr(module, "HAS_SUBCOMMANDS", False)
        try:
            args, rest = command.parse_known_args(arguments[1:])
            if rest:
                parse = command.parse_args if is_nested else command.parse_intermixed_args
                args = parse(arguments[1:])
        except SystemExit as stop:
            return int(stop.code or 0)
        return int(module.run(args))
    parser = _Parser(prog="umid", description="Name a radio signal's modulation and demodulate it.")
    parser.add_argument("--version", action="version", version=f"umid {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module_name in _COMMANDS.items():
        commands.add_parser(name, help=_summary(module_name))
    try:
        parser.parse_args(arguments or ["--help"])
    except SystemExit as stop:
        return int(stop.code or 0)
    raise UmidError("the command must come first; see `umid --help`")


@cache
def _loaded(name: str) -> tuple[ModuleType, _Parser]:
    module = import_module(f".{_COMMANDS[name]}", __name__)
    command = _Parser(prog=f"umid {name}", description=module.__doc__)
    module.add_arguments(command)
    # What was imported stays, so the garbage collector need not walk through it again and again.
    gc.freeze()
    return module, command


def _summary(module_name: str) -> str:
    """The first line of a command's docstring, without the cost of importing it."""
    source = Path(__file__).with_name(f"{module_name}.py").read_text(encoding="utf-8")
    return (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]


def _drop_unwritten_output() -> None:
    """Python would otherwise try again at exit, and print a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
