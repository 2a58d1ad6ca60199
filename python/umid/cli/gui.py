"""Open the workbench: look into a recording, or send something and receive it blind."""

from __future__ import annotations

import argparse
import os
import sys

from ..errors import UmidError
from . import arguments

_SCREEN_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="a recording to open")
    arguments.add_source(parser)
    arguments.add_search(parser)


def run(args: argparse.Namespace) -> int:
    options = arguments.search(args).options()
    if sys.platform == "linux" and not any(map(os.environ.get, _SCREEN_VARIABLES)):
        raise UmidError("there is no screen to open a window on; set DISPLAY, or use `umid report`")
    try:
        from ..gui.window import run_workbench
    except ImportError as error:
        raise UmidError(str(error)) from None
    return run_workbench(args.file, arguments.source_keywords(args), options)
